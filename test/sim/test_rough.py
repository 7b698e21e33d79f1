"""The built-in world's errors have the sizes that the scenario states."""

import math

import numpy as np
import pytest
from support import box

from fleetsense import load_scenario
from fleetsense.core.errors import InputError
from fleetsense.robot.messages import Fix, Odometry, Scan, Velocity
from fleetsense.sim.rough.people import PERSON_RADIUS
from fleetsense.sim.world import World

DOOR = {"from": [3, 0], "to": [3, 4]}


@pytest.fixture
def world_with(write_scenario):
    def make(seed=0, field=None, **section):
        keys = {"robots": {"poses": [[1, 2, 0]]}, "world": section, "seed": seed}
        return World.of(load_scenario(write_scenario(**keys, field=field or {"size": [6, 4]})))

    return make


def readings(world, kind, seconds, velocity=None):
    found, end = [], world.time + seconds
    while world.time < end:
        if velocity:
            world.command("robot1", velocity)
        world.step()
        found += [reading for reading in world.sense("robot1") if isinstance(reading, kind)]
    return found


def test_the_localisers_error_has_its_size_and_wanders(world_with):
    errors = np.array([f.pose.xy for f in readings(world_with(pose_error=0.1), Fix, 2000)]) - (1, 2)
    assert errors.std() == pytest.approx(0.1, rel=0.15)
    assert np.corrcoef(errors[1:, 0], errors[:-1, 0])[0, 1] > 0.8


def test_the_localiser_jumps_and_comes_back(world_with):
    gaps = np.array(
        [math.dist(f.pose.xy, (1, 2)) for f in readings(world_with(pose_jumps=120), Fix, 600)]
    )
    assert ((gaps == 0) | ((gaps >= 0.5) & (gaps <= 1.5))).all()
    assert 0.08 < (gaps > 0).mean() < 0.3


def test_odometry_starts_at_zero_and_slips(world_with):
    worlds = [world_with(seed, odometry_slip=0.05) for seed in range(20)]
    read = [readings(world, Odometry, 10, Velocity(0.2, 0))[-1].pose.x for world in worlds]
    assert {round(world.bodies["robot1"].pose.x, 6) for world in worlds} == {3.0}
    assert np.mean(read) == pytest.approx(2, abs=0.07)
    assert np.std(read) == pytest.approx(0.1, rel=0.4)


def test_beams_err_and_drop_out_and_a_scan_reads_the_same_twice(world_with):
    scans = readings(world_with(lidar_noise=0.02, lidar_dropouts=0.1), Scan, 200)
    behind = np.array([scan.read(math.inf)[180] for scan in scans])
    assert np.isnan(behind).mean() == pytest.approx(0.1, abs=0.04)
    assert (np.nanmean(behind), np.nanstd(behind)) == pytest.approx((1, 0.02), abs=0.003)
    np.testing.assert_array_equal([scan.read(2)[180] for scan in scans], behind)


def test_a_lidar_goes_blind_now_and_then(world_with):
    scans = readings(world_with(lidar_outages=300), Scan, 300)
    assert 0.1 < np.mean([np.isnan(scan.read(1)).all() for scan in scans]) < 0.35


@pytest.mark.parametrize("thing", [{"boxes": [[3.175, 2]]}, {"doors": [DOOR]}])
def test_boxes_and_doors_are_seen_and_hit(world_with, thing):
    world = world_with(**thing)
    assert readings(world, Scan, 0.2)[0].read(math.inf)[0] == pytest.approx(1.975)
    readings(world, Scan, 15, Velocity(0.2, 0))
    assert world.bodies["robot1"].contacts == 1
    assert world.bodies["robot1"].pose.x < 2.9


def test_a_door_shuts_and_opens_on_time(world_with):
    scans = readings(world_with(doors=[DOOR | {"shut": 2, "open": 4}]), Scan, 6)
    shut = [scan.time for scan in scans if scan.read(math.inf)[0] < 2]
    assert (shut[0], shut[-1]) == (2.0, 3.8)


def test_a_door_does_not_shut_on_a_robot(world_with):
    world = world_with(doors=[{"from": [1, 0], "to": [1, 4], "shut": 1}])
    readings(world, Scan, 3)
    assert not world.standing
    readings(world, Scan, 3, Velocity(0.2, 0))
    assert world.standing
    assert not world.bodies["robot1"].contacts


def test_people_walk_and_stand_and_pass_through_no_robot_wall_or_door(world_with):
    field = {"size": [6, 4], "obstacles": [box(3, 0, 3.1, 3)]}
    world = world_with(field=field, people=6, doors=[{"from": [3, 3], "to": [3, 4]}])
    track = []
    for _ in range(3000):
        world.step()
        track.append(world.crowd.positions)
    track = np.array(track)
    speeds = np.linalg.norm(np.diff(track, axis=0), axis=2) * 10
    assert 0.03 < (speeds > 0.5).mean() < 0.5
    assert ((track[..., 0] > 3) == (track[0, :, 0] > 3)).all()
    assert 0.1 < np.linalg.norm(track - (1, 2), axis=2).min() - PERSON_RADIUS - 0.11 < 0.3


def test_driving_into_somebody_is_a_contact(world_with):
    world = world_with(people=1, seed=1)
    world.crowd.step = lambda *_: None
    ((x, y),), body = world.crowd.positions, world.bodies["robot1"]
    body.pose = body.pose._replace(yaw=math.atan2(y - 2, x - 1))
    readings(world, Scan, 30, Velocity(0.2, 0))
    assert body.contacts == 1
    assert math.dist(body.pose.xy, (x, y)) == pytest.approx(PERSON_RADIUS + 0.11, abs=0.025)


@pytest.mark.parametrize(
    ("section", "complaint"),
    [
        ({"boxes": [[60, 2]]}, r"world.boxes\[0\].*not on the floor"),
        ({"boxes": [[1.2, 2]]}, "where robot1 starts"),
        ({"boxes": [[4, 2, 0]]}, "side must be"),
        ({"doors": [{"from": [3, 1], "to": [3, 1]}]}, "no width"),
        ({"doors": [DOOR | {"shut": 9, "open": 3}]}, "after shut"),
        ({"lidar_dropouts": 5}, "world.lidar_dropouts.*0 to 1"),
    ],
)
def test_a_world_that_cannot_be_is_refused(world_with, section, complaint):
    with pytest.raises(InputError, match=complaint):
        world_with(**section)
