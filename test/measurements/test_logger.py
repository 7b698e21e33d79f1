"""One host's logger, with the test as its robot, its sensor and its base."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fleetsense.core.state import SensorTrouble
from fleetsense.measurements.backlog import MemorySpool
from fleetsense.measurements.logger import UNDELIVERED, Logger
from fleetsense.measurements.messages import (
    Measured,
    ReadingAck,
    ReadingBatch,
    Sample,
    Whereabouts,
    WiringProblem,
)
from fleetsense.measurements.settings import Quantity

GAS = Quantity("gas", "gas", ("robot1",))


class Host:
    """A robot that drives along x at 0.2 m/s."""

    def __init__(self, place=None, **settings):
        self.logger = Logger("robot1", [replace(GAS, **settings)], MemorySpool(), place)
        self.now, self.trouble, self.taken, self.delivered = 0.0, "", [], []
        self.has_pose, self.has_link, self.shift, self.pose_clock = place is None, True, 0.0, 0.0

    def give(self, message):
        self._take(self.logger.receive(message, self.now))

    def run(self, seconds, value=None, each_step=1):
        for _ in range(round(seconds / 0.2)):
            self.now = round(self.now + 0.2, 6)
            for _ in range(each_step if value else 0):
                self.give(Sample("gas", None, value(self.now)))
            if self.has_pose:
                place = 0.2 * self.now + self.shift, 1.0
                self.give(Whereabouts(self.now + self.pose_clock, place))
            if self.now >= self.logger.next_wake - 1e-6:
                self._take(self.logger.wake(self.now))

    def _take(self, messages):
        for message in messages:
            if isinstance(message, Measured):
                self.taken.append(message.reading)
            elif isinstance(message, SensorTrouble):
                self.trouble = message.trouble
            elif isinstance(message, ReadingBatch) and self.has_link:
                self.delivered += message.readings
                self.give(ReadingAck("base", "robot1", 0, message.session, message.numbers[-1]))


@pytest.mark.parametrize("age", [25.03, 0.0, -0.13])
def test_a_reading_is_placed_where_the_robot_was_at_its_stamp(age):
    host = Host()
    host.run(30)
    host.give(Sample("gas", 30 - age, 7.0))
    host.run(2)
    [reading] = host.delivered
    assert (reading.time, reading.value) == (30 - age, 7.0)
    assert reading.position == pytest.approx((0.2 * (30 - age), 1))


def test_no_reading_is_placed_while_the_pose_is_lost_nor_across_a_jump():
    host = Host()
    host.run(5)
    host.has_pose = False
    host.run(10, math.sin)
    assert "/robot1/gas has readings with no good pose" in host.trouble
    host.has_pose = True
    host.run(1)
    host.shift = 3.0
    host.give(Sample("gas", host.now + 0.1, 1.0))
    host.run(35)
    assert not host.taken
    host.run(2, math.sin)
    assert (len(host.taken), host.trouble) == (10, "")


def test_stamps_of_another_clock_are_reported_and_can_be_ignored():
    strict, lenient = Host(), Host(use_stamp=False)
    for host in (strict, lenient):
        host.run(5)
        host.give(Sample("gas", 1.7e9, 1.0))
        host.run(2)
    assert not strict.taken
    assert "/robot1/gas has stamps far from the pose's" in strict.trouble
    assert [(r.time, r.position) for r in lenient.taken] == [(5, (1, 1))]


def test_a_reading_with_no_stamp_is_placed_right_when_the_poses_have_another_clock():
    host = Host()
    host.pose_clock = 40.0
    host.run(5)
    host.run(1, math.sin)
    assert [r.position[0] for r in host.taken] == pytest.approx([0.2 * r.time for r in host.taken])
    assert len(host.taken) == 5


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (lambda now: math.nan, "gives NaN or infinity"),
        (lambda now: -math.inf, "gives NaN or infinity"),
        (lambda now: 1e300, "gives NaN or infinity"),
        (None, "is silent"),
        (lambda now: 4.0, "is stuck at one value"),
    ],
)
def test_a_bad_sensor_is_reported_by_its_topic_until_it_is_mended(value, words):
    host = Host()
    host.run(65, value)
    assert host.trouble == f"/robot1/gas {words}"
    assert all(reading.value == 4 for reading in host.taken)
    host.run(32, math.sin)
    assert host.trouble == ""


def test_a_driver_that_repeats_its_last_message_counts_as_silent():
    host = Host()
    for _ in range(35):
        host.run(1)
        host.give(Sample("gas", 1.0, 3.0))
    assert (len(host.taken), host.trouble) == (1, "/robot1/gas is silent")


def test_a_flood_is_cut_to_the_rate_and_a_sensor_at_the_rate_loses_nothing():
    flooded, brisk = Host(max_rate=5), Host(max_rate=5)
    flooded.run(20, math.sin, each_step=50)
    brisk.run(20, math.sin)
    assert "/robot1/gas floods" in flooded.trouble
    assert 100 <= len(flooded.taken) <= 125
    assert (len(brisk.taken), brisk.trouble) == (100, "")


def test_a_wiring_problem_is_told_in_place_of_the_silence_that_it_causes():
    host = Host()
    host.give(WiringProblem("gas", "/robot1/gas is another type"))
    host.run(40)
    assert host.trouble == "/robot1/gas is another type"


def test_a_sleeping_sensor_neither_measures_nor_counts_as_silent():
    host = Host(place=(3.0, 2.0))
    host.give(Whereabouts(0, (3.0, 2.0), asleep=True))
    host.run(40, math.sin)
    assert (host.taken, host.trouble) == ([], "")
    host.give(Whereabouts(40, (3.0, 2.0)))
    host.run(1, math.sin)
    assert [reading.position for reading in host.taken] == [(3, 2)] * 5


def test_a_full_buffer_thins_old_readings_evenly_and_says_so():
    host = Host(buffer=200)
    host.has_link = False
    host.run(400, math.sin)
    assert len(host.logger.backlog) <= 200
    assert UNDELIVERED in host.trouble
    host.has_link = True
    host.run(5, math.sin)
    assert host.trouble == "/robot1/gas has filled its buffer; old readings are thinned"
    times = np.array([reading.time for reading in host.delivered])
    assert times[0] == 0.2
    assert 0 < np.diff(times).min() <= np.diff(times).max() < 8
    assert np.diff(times[-40:]) == pytest.approx(0.2)
    host.run(30, math.sin)
    assert host.trouble == ""
