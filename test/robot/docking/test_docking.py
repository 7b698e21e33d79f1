"""Whole missions of TurtleBot 4s, on bases that behave as iRobot's simulator shows."""

import math

import pytest
from support import Mission, at, settle

from fleetsense import load_scenario
from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Pose, wrap_angle
from fleetsense.core.health import Alarm
from fleetsense.dispatch.messages import Status
from fleetsense.fleet.builders import mobile_sensor
from fleetsense.robot.docking.messages import (
    CancelDocking,
    Dock,
    DockContact,
    DockResult,
    DockServer,
    Undock,
)
from fleetsense.robot.messages import STOP, Charge, Scan, Velocity
from fleetsense.robot.mobile_sensor import MobileSensor
from fleetsense.robot.safety.base_guards import EStop, Hazard, Hazards

DOCK = Pose(0.3, 2.0, math.pi)
SMALL = {"capacity": 1500, "idle_watts": 1, "charge_watts": 60}


class Base:
    """Its lidar is off on the dock, and takes 2 s to start."""

    def __init__(self, body):
        self.body, self.goal, self.goals, self.news = body, None, [], []
        self.failures, self.is_silent, self.needs_scans_for_a_pose = 0, False, False
        self.lidar_on_at = math.inf if self.is_docked else 0.0

    @property
    def is_docked(self):
        return math.dist(self.body.pose.xy, DOCK.xy) < 0.03

    def take(self, command):
        if isinstance(command, Velocity):
            assert self.goal is None, "a velocity fights the manoeuvre"
            assert command == STOP or not self.is_docked, "it is driven on its dock"
        elif isinstance(command, CancelDocking):
            self.goal = None
        elif isinstance(command, Dock | Undock):
            assert self.goal is None
            self.goals.append(type(command))
            if self.failures:
                self.failures -= 1
                self.news.append(DockResult(command.number, "the base gave up"))
            else:
                self.goal = command

    def drive(self):
        pose, gap = self.body.pose, math.dist(self.body.pose.xy, DOCK.xy)
        if self.is_silent:
            return STOP
        if isinstance(self.goal, Dock) and gap > 0.02:
            bearing = wrap_angle(math.atan2(DOCK.y - pose.y, DOCK.x - pose.x) - pose.yaw)
            return Velocity(0.15, 2 * bearing)
        if isinstance(self.goal, Undock) and gap < 0.4:
            return Velocity(-0.15, 0.0)
        if isinstance(self.goal, Undock) and abs(wrap_angle(pose.yaw)) > 0.1:
            return Velocity(0.0, 0.8)
        self.news.append(DockResult(self.goal.number))
        self.goal = None
        return STOP

    def sense(self, readings, now):
        self.lidar_on_at = math.inf if self.is_docked else min(self.lidar_on_at, now + 2)
        if now < self.lidar_on_at and self.needs_scans_for_a_pose:
            readings = [reading for reading in readings if isinstance(reading, Charge)]
        elif now < self.lidar_on_at:
            readings = [reading for reading in readings if not isinstance(reading, Scan)]
        news, self.news = self.news, []
        return [*readings, *news, DockServer(True), DockContact(self.is_docked)]


class DockingMission(Mission):
    def __init__(self, scenario, needs_scans_for_a_pose):
        self.bases, self._needs_scans = {}, needs_scans_for_a_pose
        super().__init__(scenario)

    def troubles(self):
        return " ".join(alarm.trouble for alarm in self.seen(Alarm))

    def _protocols(self, kind, name):
        return [
            mobile_sensor(self.scenario, name, can_dock=True)
            if isinstance(protocol, MobileSensor)
            else protocol
            for protocol in super()._protocols(kind, name)
        ]

    def _to_wheels(self, name, message):
        self.bases[name].take(message)
        super()._to_wheels(name, message)

    def _sense(self):
        if not self.bases:
            self.bases = {name: Base(body) for name, body in self.world.bodies.items()}
            sense = self.world.sense
            self.world.sense = lambda name: self.bases[name].sense(sense(name), self.world.time)
        for name, base in self.bases.items():
            base.needs_scans_for_a_pose = self._needs_scans
            if base.goal is not None:
                self.world.command(name, base.drive())
        super()._sense()


@pytest.fixture
def start(write_scenario):
    def begin(poses, needs_scans_for_a_pose=False, **keys):
        robots = {"model": "turtlebot4", "poses": [list(pose) for pose in poses], **SMALL}
        keys = {"docks": [list(DOCK.xy)], "deploy": {"algorithm": "none"}, "duration": 400} | keys
        scenario = load_scenario(write_scenario(robots=robots, **keys))
        mission = DockingMission(scenario, needs_scans_for_a_pose)
        return mission, mission.bases["robot1"]

    return begin


@pytest.mark.parametrize("docks", [[list(DOCK.xy)], []])
def test_a_robot_rests_on_its_dock_with_no_scan_until_it_is_needed(start, docks):
    mission, base = start([DOCK], events=[at(15, 2, 2)], docks=docks)
    mission.run_to(15)
    assert (base.goals, mission.troubles().strip()) == ([], "")
    assert settle(mission)[0].status is Status.SERVED
    assert base.goals == [Undock]


def test_a_robot_whose_localiser_needs_scans_undocks_to_get_its_pose(start):
    mission, base = start([DOCK], needs_scans_for_a_pose=True, events=[at(1, 2, 2)])
    assert settle(mission)[0].status is Status.SERVED
    base.body.energy = 500
    mission.run_until(lambda: base.body.energy > 1400)
    mission.run_until(lambda: base.body.pose.x > 1.5)
    assert base.goals == [Undock, Dock, Undock]


def test_failures_are_retried_and_reported(start):
    mission, base = start([DOCK], events=[at(1, 2, 2)])
    base.failures = 4
    assert settle(mission)[0].status is Status.SERVED
    assert base.goals == [Undock] * 5
    assert "cannot undock: the base gave up" in mission.troubles()
    base.goals, base.failures, base.body.energy = [], 4, 600
    mission.run_until(lambda: base.body.energy > 1000)
    assert base.goals == [Dock] * 5
    assert "cannot dock: the base gave up" in mission.troubles()
    assert "a dock is unusable" in mission.troubles()


def test_a_manoeuvre_that_never_ends_is_cancelled_and_tried_again(start):
    mission, base = start([DOCK], events=[at(1, 2, 2)])
    base.is_silent = True
    mission.run_until(lambda: len(base.goals) == 2)
    assert mission.world.time < 55


@pytest.mark.parametrize("kind", [Undock, Dock])
@pytest.mark.parametrize("cause", ["fleet stop", "e-stop", "wheel drop"])
def test_a_stop_cancels_a_manoeuvre_and_the_work_goes_on_afterwards(start, kind, cause):
    def stop(is_on):
        if cause == "fleet stop":
            mission.stop_fleet(is_on)
        else:
            dropped = Hazards(frozenset([Hazard.WHEEL_DROP] * is_on))
            base.news.append(EStop(is_on) if cause == "e-stop" else dropped)

    if kind is Undock:
        mission, base = start([DOCK], events=[at(1, 1.5, 2)])
    else:
        mission, base = start([(1.2, 2, 3)])
        base.body.energy = 600
    mission.run_until(lambda: isinstance(base.goal, kind) and 0.1 < base.body.pose.x - DOCK.x < 0.3)
    stop(True)
    stopped_at = base.body.pose.xy
    mission.run_to(mission.world.time + 5)
    assert base.goal is None
    assert math.dist(base.body.pose.xy, stopped_at) < 0.06
    stop(False)
    mission.run_until(lambda: base.is_docked if kind is Dock else base.body.pose.x > 1.4)


def test_a_robot_that_rests_on_the_dock_leaves_it_to_one_in_need(start):
    mission, base = start([DOCK, (2, 2, 3)])
    other = mission.bases["robot2"]
    other.body.energy = 600
    mission.run_until(lambda: other.is_docked)
    assert (base.goals, other.goals) == ([Undock], [Dock])
    assert "dock" not in mission.troubles()
    mission.assert_nothing_touched()


def test_three_robots_take_turns_at_one_dock(start):
    mission, _ = start([(2, 1, 0), (2, 2, 0), (2, 3, 0)])
    for base in mission.bases.values():
        base.body.energy = 260
    mission.run_until(lambda: all(Undock in base.goals for base in mission.bases.values()))
    assert min(body.energy for body in mission.world.bodies.values()) > 100
    assert "dock" not in mission.troubles()
    mission.assert_nothing_touched()


def test_a_robot_does_not_dock_into_a_box(start):
    mission, base = start([(1.5, 2, 3)], world={"boxes": [[0.3, 2, 0.2]]}, duration=60)
    base.body.energy = 600
    mission.run_until(lambda: "cannot dock: the way is blocked" in mission.troubles())
    assert base.goals == []


def test_a_robot_stands_after_a_bump_and_goes_round_what_its_lidar_missed(start):
    mission, base = start([(1, 2, 0)], events=[at(1, 4, 2)])
    mission.run_until(lambda: base.body.pose.x > 2)
    base.news += [Hazards(frozenset({Hazard.BUMP}))]
    mission.run_to(mission.world.time + 4)
    assert base.body.pose.x < 2.1
    assert Hazard.BUMP.value in mission.troubles()
    base.body.pose = Pose(1.9, 2, 0)
    base.news += [Hazards(frozenset())]
    mission.run_until(lambda: base.body.pose.x > 2.2)
    assert abs(base.body.pose.y - 2) > 0.2
    assert settle(mission)[0].status is Status.SERVED


def test_a_robot_that_keeps_meeting_hazards_waits_for_the_operator(start):
    mission, base = start([(1, 2, 0)], events=[at(18, 1, 3)])
    for turn in range(5):
        mission.run_to(1 + 3 * turn)
        base.news += [Hazards(frozenset({Hazard.CLIFF})), Hazards(frozenset())]
    mission.run_to(25)
    assert base.body.pose.xy == (1, 2)
    assert "keeps meeting hazards" in mission.troubles()
    mission.stop_fleet(False)
    assert settle(mission)[0].status is Status.SERVED


def test_a_dock_faces_the_nearest_wall_unless_its_heading_is_given(write_scenario):
    scenario = load_scenario(write_scenario(docks=[[3, 0.3], [5.7, 2], [3, 2, 1.5]]))
    assert [dock.yaw for dock in scenario.dock_poses] == pytest.approx([-math.pi / 2, 0, 1.5])
    assert scenario.docks[2] == (3, 2)


def test_a_heading_in_degrees_is_refused(write_scenario):
    with pytest.raises(InputError, match=r"docks\[0\].*radians"):
        load_scenario(write_scenario(docks=[[3, 2, 90]]))
