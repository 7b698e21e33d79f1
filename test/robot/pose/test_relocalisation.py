import math
from functools import partial

import numpy as np
import pytest
from support import ROOT

from fleetsense import Field
from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.record.pose_file import PoseFile
from fleetsense.robot.messages import Scan
from fleetsense.robot.pose.relocalisation import LastPose, relocalise
from fleetsense.sim.lidar import ANGLE_STEP, Lidar

OFFICE = Field.from_map(ROOT / "worlds" / "office.yaml")
START = Pose(1.5, 1.8, 0.0)
LAST = LastPose(Pose(6.0, 3.5, 0.4), odometry=Pose(4.4, 1.9, 0.45))
ROLL = Pose(0.12, 0.0, 0.0)


def guess(truth, odometry, field=OFFICE, last=LAST, start=START, people=()):
    read = partial(Lidar(field.free, 3.5).scan, truth, np.reshape(people, (-1, 2)), 0.2)
    return relocalise(last, odometry, start, Scan(0.0, 0.0, ANGLE_STEP, read), field)


def test_a_robot_that_rolled_on_is_where_its_odometry_says_even_among_people():
    truth = LAST.pose.compose(ROLL)
    people = [(truth.x + 0.9, truth.y), (truth.x - 0.8, truth.y + 0.1)]
    assert guess(truth, LAST.odometry.compose(ROLL), people=people) == pytest.approx(truth)


@pytest.mark.parametrize("truth", [LAST.pose, START])
def test_after_a_reboot_the_scan_decides_between_the_last_pose_and_the_start(truth):
    assert guess(truth, ORIGIN) == pytest.approx(truth)


def test_a_robot_that_was_carried_back_to_its_start_while_switched_on_is_there():
    assert guess(START, LAST.odometry) == START


def test_a_robot_that_is_at_neither_place_is_lost():
    assert guess(Pose(0.5, 6.2, 2.0), ORIGIN) is None


def test_two_places_that_look_alike_leave_a_rebooted_robot_lost():
    room, last = Field.rectangle(6, 4), LastPose(Pose(5.0, 3.0, math.pi), Pose(4.0, 2.0, math.pi))
    options = {"field": room, "last": last, "start": Pose(1.0, 1.0, 0.0)}
    assert guess(last.pose, ORIGIN, **options) is None
    assert guess(last.pose, last.odometry, **options) == pytest.approx(last.pose)


def test_in_an_open_hall_only_unbroken_odometry_counts():
    last = LastPose(Pose(20.0, 20.0, 0.0), Pose(10.0, 10.0, 0.0))
    options = {"field": Field.rectangle(40, 40), "last": last, "start": Pose(10.0, 10.0, 0.0)}
    assert guess(last.pose, last.odometry, **options) == pytest.approx(last.pose)
    assert guess(last.pose, ORIGIN, **options) is None


@pytest.mark.parametrize("damage", ["", "[]", '{"format": "fleetsense-pose", "version": 2}'])
def test_a_damaged_pose_file_is_reported_and_the_start_is_not_taken_on_trust(tmp_path, damage):
    warnings, path = [], tmp_path / "new" / "pose.json"
    file = PoseFile(path, warnings.append)
    assert file.read(START) is None
    file.write(LAST)
    assert (file.read(START), warnings) == (LAST, [])

    path.write_text(damage)
    last = file.read(START)
    assert "cannot be read" in warnings[0]
    assert guess(LAST.pose, LAST.odometry, last=last) is None
    assert guess(START, ORIGIN, last=last) == START
