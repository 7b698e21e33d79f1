"""Missions in which odometry, the localiser or a person misleads a robot about its pose."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, at, box, settle

from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.core.health import Alarm
from fleetsense.dispatch.messages import Status
from fleetsense.robot.messages import Fix, GivenPose, Location, Odometry, Scan

ROOM = {"size": [7, 5], "obstacles": [box(2, 3.5, 3, 5), box(5.5, 0, 7, 1)]}
HALL = {"size": [40, 40]}
BY_A_WALL = {"size": [40, 40], "obstacles": [box(16, 15, 17.3, 25)]}
STARTS = {
    id(BY_A_WALL): Pose(20.0, 20.0, 0.0),
    id(ROOM): Pose(1.0, 1.5, 0.0),
    id(HALL): Pose(20.0, 20.0, 0.0),
}
anywhere = pytest.mark.parametrize("field", [ROOM, HALL], ids=["room", "hall"])


class Robot:
    """One robot with an event 3 m ahead. The test plays its odometry and its localiser."""

    def __init__(self, simulate, field, first_reading=ORIGIN, stay=0, **settings):
        start = STARTS[id(field)]
        self.event = start.x + 3, start.y + 0.5
        self.mission = simulate(
            field=field,
            robots={"poses": [list(start)], **settings},
            world={"odometry_slip": 1e-9},
            events=[at(1, *self.event, stay=stay)],
            duration=120,
        )
        self.body, self.host = (
            self.mission.world.bodies["robot1"],
            self.mission.network.hosts["robot1"],
        )
        self.fix_error, self.has_odometry = None, True
        self._frame = first_reading.compose(start.inverse())
        self._sense, self.mission.world.sense = self.mission.world.sense, self._readings
        self.restart(forgetting=True)

    @property
    def sensor(self):
        return self.host.protocols[0]

    @property
    def error(self):
        return math.dist(self.sensor.estimator.trusted_pose.xy, self.body.pose.xy)

    def restart(self, forgetting=False):
        self.mission.kill("robot1")
        if not forgetting:
            self.wait(2)
        self.mission.restart("robot1")

    def wait(self, seconds):
        self.mission.run_to(self.mission.world.time + seconds)

    def drive(self, metres):
        start = self.body.pose.xy
        self.mission.run_until(lambda: math.dist(start, self.body.pose.xy) > metres)

    def zero_odometry(self):
        self._frame = self.body.pose.inverse()

    def carry_to(self, pose):
        self._frame = self._frame.compose(self.body.pose).compose(pose.inverse())
        self.body.pose = pose
        self.mission.world._room.clear()

    def show(self, ranges):
        def read(limit):
            return np.where(ranges > limit, np.inf, ranges)

        self.mission.world.sense = lambda name: [
            replace(r, read=read) if isinstance(r, Scan) else r for r in self._readings(name)
        ]

    def give(self, pose):
        self.mission.network.deliver(self.host, GivenPose(pose))

    def assert_lost(self):
        self.mission.run_until(lambda: self.sensor.stop_reason.startswith("lost: "))
        place = self.body.pose
        self.wait(5)
        assert self.body.pose == place
        assert "lost: " in self.mission.seen(Alarm)[-1].trouble
        assert self.mission.dispatcher.events["1"].status is Status.PENDING

    def assert_truly_serves(self):
        (event,) = settle(self.mission)
        assert event.status is Status.SERVED
        assert math.dist(self.body.pose.xy, self.event) < 0.2

    def _readings(self, name):
        now, pose = self.mission.world.time, self.body.pose
        readings = [r for r in self._sense(name) if not isinstance(r, Location | Odometry)]
        if self.fix_error is not None and now % 1 == 0:
            readings.append(Fix(now, Pose(*np.add(pose, self.fix_error).tolist())))
        return readings + [Odometry(now, self._frame.compose(pose))] * self.has_odometry


@anywhere
def test_odometry_that_starts_turned_and_shifted_reaches_the_true_place(simulate, field):
    Robot(simulate, field, first_reading=Pose(1.5, -0.7, 0.5)).assert_truly_serves()


@anywhere
@pytest.mark.parametrize(("metres", "pause"), [(0.1, 0), (1.5, 0), (1.0, 8)])
def test_odometry_that_is_zeroed_on_the_way_reaches_the_true_place(simulate, field, metres, pause):
    robot = Robot(simulate, field)
    robot.drive(metres)
    robot.has_odometry = False
    robot.wait(pause)
    robot.zero_odometry()
    robot.has_odometry = True
    robot.assert_truly_serves()


@anywhere
def test_a_restarted_process_goes_on_from_its_last_pose(simulate, field):
    robot = Robot(simulate, field)
    robot.drive(1)
    robot.zero_odometry()
    robot.drive(1)
    robot.restart()
    robot.assert_truly_serves()


@pytest.mark.parametrize("is_carried_back", [False, True])
def test_after_a_reboot_the_scan_finds_it_at_its_last_pose_or_its_start(simulate, is_carried_back):
    robot = Robot(simulate, ROOM)
    robot.drive(2)
    robot.restart()
    if is_carried_back:
        robot.carry_to(STARTS[id(ROOM)])
    robot.zero_odometry()
    robot.assert_truly_serves()


def test_after_a_reboot_in_an_open_hall_it_is_lost_until_it_is_given_its_pose(simulate):
    robot = Robot(simulate, HALL)
    robot.drive(1)
    robot.restart()
    robot.zero_odometry()
    robot.assert_lost()
    robot.restart()
    robot.assert_lost()
    robot.give(robot.body.pose)
    robot.assert_truly_serves()


def test_a_robot_that_is_carried_off_is_lost_and_takes_only_a_pose_that_fits(simulate):
    robot = Robot(simulate, ROOM, stay=3)
    robot.drive(2.9)
    robot.carry_to(Pose(0.7, 4.2, 2.0))
    robot.assert_lost()
    robot.give(Pose(3.0, 0.2, 2.8))
    robot.wait(1)
    robot.assert_lost()
    robot.give(Pose(0.9, 4.0, 2.2))
    robot.wait(1)
    assert robot.error < 0.02
    robot.assert_truly_serves()


def test_a_robot_that_is_pushed_aside_during_its_stay_drives_back_and_stays_anew(simulate):
    robot = Robot(simulate, ROOM, stay=5)
    robot.drive(2.95)
    robot.wait(3)
    pushed_at = robot.mission.world.time
    robot.carry_to(robot.body.pose._replace(y=1.2))
    robot.assert_truly_serves()
    assert robot.mission.world.time > pushed_at + 5 + 0.7 / 0.22


def test_a_mistyped_pose_does_not_replace_one_that_fits(simulate):
    robot = Robot(simulate, ROOM)
    robot.drive(1)
    robot.give(Pose(6.0, 4.0, 1.0))
    robot.assert_truly_serves()


def test_a_jump_of_the_localiser_is_believed_only_if_the_scan_bears_it_out(simulate):
    robot = Robot(simulate, ROOM)
    robot.fix_error = 0.1, -0.1, 0.03
    robot.drive(0.5)
    robot.fix_error = 0.6, 0.6, 0.2
    robot.drive(1)
    assert robot.error < 0.02
    assert robot.sensor.estimator.overrules_its_localiser
    assert not robot.sensor.estimator.localiser_can_steer

    robot.carry_to(Pose(6.0, 4.0, 2.0))
    robot.fix_error = 0.1, 0.1, 0.0
    robot.assert_truly_serves()


def test_no_visit_is_reported_while_nothing_tells_whether_a_jump_was_real(simulate):
    robot = Robot(simulate, HALL)
    robot.fix_error = 0.0, 0.0, 0.0
    robot.drive(1)
    robot.fix_error = 1.0, 0.0, 0.0
    robot.assert_lost()
    assert "localiser" in robot.sensor.stop_reason
    robot.fix_error = 0.0, 0.0, 0.0
    robot.assert_truly_serves()


def test_a_lidar_that_was_covered_in_an_open_hall_does_not_leave_it_lost(simulate):
    robot = Robot(simulate, BY_A_WALL)
    robot.drive(1)
    sense = robot.mission.world.sense
    robot.show(np.full(360, 0.2))
    robot.assert_lost()
    robot.mission.world.sense = sense
    robot.assert_truly_serves()


def test_without_scan_matching_a_map_that_is_wrong_does_not_stop_it(simulate):
    robot = Robot(simulate, ROOM, match_scans=False)
    robot.drive(0.5)
    robot.show(np.full(360, 3.0))
    robot.assert_truly_serves()


def test_among_people_and_boxes_the_pose_is_within_2_cm_though_the_localiser_is_not(simulate):
    errors = {"odometry_slip": 0.03, "pose_error": 0.1, "pose_jumps": 200, "lidar_noise": 0.01}
    mission = simulate(
        field={"map": str(ROOT / "worlds" / "office.yaml")},
        robots={"poses": [[1.5, 1.8]]},
        world={**errors, "people": 4, "boxes": [[3, 3]]},
        events=[at(0, 6, 3.5)],
        duration=40,
    )
    estimator = mission.network.hosts["robot1"].protocols[0].estimator
    mission.run_to(1)
    while not mission.finished:
        mission.step()
        assert math.dist(estimator.trusted_pose.xy, mission.position("robot1")) < 0.02
    assert math.dist(mission.position("robot1"), (1.5, 1.8)) > 3
