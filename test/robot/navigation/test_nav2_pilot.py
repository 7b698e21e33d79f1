"""Robots whose Nav2 drives straight and sees nobody."""

import math

import numpy as np
import pytest
from support import at, settle

from fleetsense.core.geometry import Pose
from fleetsense.core.protocol import Protocol, next_multiple
from fleetsense.core.steady_time import SteadyTime
from fleetsense.deploy.messages import Post
from fleetsense.dispatch.messages import Status
from fleetsense.fleet import builders
from fleetsense.robot.messages import STOP, Location, Velocity
from fleetsense.robot.model import MODELS
from fleetsense.robot.navigation.nav2_pilot import (
    Answer,
    Braked,
    Nav2Answer,
    Nav2Goal,
    Nav2Pilot,
    Nav2Presence,
)
from fleetsense.robot.navigation.path_follower import follow


class BlindNav2(Protocol):
    listens, sends = (Nav2Goal, Location), (Nav2Answer, Nav2Presence, Velocity)

    def __init__(self, failure=None):
        self.goal, self.goals, self.driven, self.failure = None, 0, 0.0, failure

    def receive(self, message, now):
        if isinstance(message, Location):
            self._pose = message.pose
        else:
            self.goal = message if message.pose else None
            self.goals += self.goal is not None
        return []

    def wake(self, now):
        self.next_wake, goal = next_multiple(now, 0.1), self.goal
        if goal is None:
            return [Nav2Presence(True)]
        if self.failure or math.dist(self._pose.xy, goal.pose.xy) < 0.25:
            self.goal = None
            return [
                STOP,
                Nav2Answer(goal.number, self.failure or Answer.SUCCEEDED),
            ]
        velocity = follow(np.array([self._pose.xy, goal.pose.xy]), self._pose, MODELS["burger"])
        self.driven += 0.1 * velocity.linear
        return [velocity, Nav2Answer(goal.number, Answer.WORKING)]


def with_nav2(mission, name, nav2):
    host = mission.network.hosts[name]
    sensor = builders.mobile_sensor(mission.scenario, name, Nav2Pilot())
    mission.network.swap(host, [sensor, *host.protocols[1:], nav2])
    return nav2


def test_robots_that_meet_head_on_keep_apart_without_nav2s_help(simulate):
    mission = simulate(field={"size": [10, 3]}, robots={"poses": [[1, 1.5, 0], [9, 1.5, 3.14]]})
    drivers = [with_nav2(mission, name, BlindNav2()) for name in ("robot1", "robot2")]
    for name, x in (("robot1", 9.0), ("robot2", 1.0)):
        mission.network.deliver(mission.network.hosts[name], Post(1, (x, 1.5)))
    mission.run_until(
        lambda: mission.position("robot1")[0] > 8.9 > 1.1 > mission.position("robot2")[0]
    )
    mission.assert_nothing_touched()
    assert min(driver.driven for driver in drivers) > 4


def test_an_event_that_nav2_cannot_reach_goes_to_another_robot(simulate):
    mission = simulate(
        field={"size": [8, 4]}, robots={"poses": [[3, 1], [7, 3]]}, events=[at(2, 1, 3)]
    )
    nav2 = with_nav2(mission, "robot1", BlindNav2(Answer.NO_PATH))
    (event,) = settle(mission)
    assert (event.status, event.robot) == (Status.SERVED, "robot2")
    assert nav2.goals == 3


def test_an_event_waits_for_a_nav2_that_keeps_timing_out_and_is_never_refused(simulate):
    mission = simulate(robots={"poses": [[5, 1]]}, events=[at(2, 1, 3)], duration=900)
    nav2 = with_nav2(mission, "robot1", BlindNav2(Answer.ABORTED))
    mission.run_to(600)
    assert nav2.goals > 30
    nav2.failure = None
    (event,) = settle(mission)
    assert event.status is Status.SERVED


@pytest.mark.parametrize(("silent_since", "is_held"), [(10.0, False), (12.0, True)])
def test_the_brake_explains_a_cancellation_unless_that_came_before_the_silence(
    silent_since, is_held
):
    pilot = Nav2Pilot()
    pilot.hear(Nav2Presence(True), 0.0)
    (goal,) = pilot.steer(Pose(0, 0, 0), Pose(5, 0, 0), True, 10.0)
    # A process that thaws can hear of the cancellation before its clock has moved on.
    pilot.hear(Nav2Answer(goal.number, Answer.CANCELLED), 10.0)
    pilot.hear(Braked(silent_since), 16.0)
    assert bool(pilot.stop_reason(16.0)) == is_held


def test_time_neither_runs_back_nor_races_between_two_clocks():
    time = SteadyTime()
    readings = [time.read(clock) for clock in (50, 49.5, 50.5, 3, 4, 5)]
    assert readings == [50, 50, 50.5, 50.5, 51.5, 52.5]
    time = SteadyTime()
    readings = [time.read(100 + step / 10 - 5 * (step % 2)) for step in range(100)]
    assert readings == sorted(readings)
    assert readings[-1] < 110.5
