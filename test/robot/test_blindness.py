"""A robot drives only by a scan that shows its way, and does not take its body for an obstacle."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support import at

from fleetsense import load_scenario
from fleetsense.core.errors import InputError
from fleetsense.core.state import RobotState
from fleetsense.robot.messages import Scan
from fleetsense.sim.world import World

AHEAD = np.r_[-25:26]
POSTS = np.add.outer([35, 145, 215, 325], [-2, -1, 0, 1, 2]).ravel()
HALL = {"size": [40, 40]}


@pytest.fixture
def lidar(monkeypatch):
    """Each scan's ranges pass through its `change`, while it has one."""
    sense, lidar = World.sense, SimpleNamespace(change=None)

    def changed(scan):
        if not isinstance(scan, Scan) or lidar.change is None:
            return scan
        ranges = lidar.change(scan.read(math.inf).copy())
        has_echo = bool((np.isfinite(ranges) & (ranges > 0)).any())
        return replace(
            scan, read=lambda limit: np.where(ranges > limit, np.inf, ranges), has_echo=has_echo
        )

    monkeypatch.setattr(World, "sense", lambda world, name: list(map(changed, sense(world, name))))
    return lidar


def setting(beams, value):
    def change(ranges):
        ranges[beams] = value
        return ranges

    return change


def no_echo_as(value):
    return lambda ranges: np.where(np.isinf(ranges), value, ranges)


def troubles(mission):
    found, host = set(), mission.network.hosts["robot1"]
    to_the_world = host.on_message

    def overhear(message):
        if isinstance(message, RobotState):
            found.add(message.trouble)
        to_the_world(message)

    host.on_message = overhear
    return found


def drive(simulate, start=(1, 2), goal=(4, 2), field=None, **robots):
    robots = {"poses": [list(start)], **robots}
    return simulate(
        field=field or {"size": [6, 4]}, robots=robots, events=[at(0, *goal)], duration=40
    )


def until_at(mission, goal):
    mission.run_until(lambda: math.dist(mission.position("robot1"), goal) < 0.1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (setting(np.s_[:], np.nan), "all NaN"),
        (setting(np.s_[:], 0.0), "no echo"),
        (setting(np.s_[:], np.inf), "no echo"),
        (setting(np.s_[:], -np.inf), "too close"),
        (setting(np.s_[:], 0.03), "too close"),
        (lambda ranges: ranges[:0], "empty"),
        (lambda ranges: ranges[:1], "nothing ahead"),
        (setting(AHEAD, np.nan), "nothing ahead"),
        (setting(AHEAD, -np.inf), "too close"),
        (setting(np.arange(360) % 10 > 0, np.nan), "nothing ahead"),
    ],
)
def test_a_blind_robot_stands_says_why_and_goes_on(simulate, lidar, change, words):
    mission = drive(simulate)
    said = troubles(mission)
    mission.run_until(lambda: mission.position("robot1")[0] > 1.5)
    lidar.change = change
    mission.run_to(mission.world.time + 4)
    assert mission.position("robot1")[0] < 1.6
    assert any(words in trouble for trouble in said)
    lidar.change = None
    until_at(mission, (2, 2))


@pytest.mark.parametrize("change", [setting(np.s_[:], 0.0), setting(np.s_[:], np.nan)])
def test_a_robot_that_starts_blind_in_a_room_never_moves(simulate, lidar, change):
    lidar.change = change
    mission = drive(simulate)
    mission.run_to(5)
    assert tuple(mission.position("robot1")) == (1, 2)


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_the_map_shows_that_a_lidar_which_never_gives_infinity_is_blind_ahead(
    simulate, lidar, value
):
    lidar.change = lambda ranges: setting(AHEAD, value)(no_echo_as(value)(ranges))
    mission = drive(simulate, (4, 2), (5.7, 2))
    mission.run_to(15)
    assert mission.position("robot1")[0] < 5


def test_a_robot_drives_up_to_a_glass_wall_if_it_is_told_of_those(simulate, lidar):
    lidar.change = lambda ranges: setting(AHEAD, 0.0)(no_echo_as(0.0)(ranges))
    mission = drive(simulate, (4, 2), (5.7, 2), walls_echo=False)
    until_at(mission, (5.7, 2))


@pytest.mark.parametrize(
    ("value", "start", "goal"),
    [
        (np.inf, (2, 20), (5, 20)),
        (0.0, (2, 20), (5, 20)),
        (0.0, (20, 20), (21, 20)),
        (np.nan, (2, 2), (5, 2)),
    ],
)
def test_an_open_hall_is_no_fault_however_the_lidar_reports_it(simulate, lidar, value, start, goal):
    lidar.change = no_echo_as(value)
    mission = drive(simulate, start, goal, HALL)
    until_at(mission, goal)
    assert mission.world.time < 3 + math.dist(start, goal) / 0.22


def test_a_covered_lidar_does_not_cost_the_robot_its_pose(simulate, lidar):
    mission = simulate(robots={"poses": [[1, 2]]}, events=[at(0, 4, 2)], world={"pose_error": 0.05})
    said = troubles(mission)
    mission.run_to(2)
    lidar.change = setting(np.s_[:], -np.inf)
    mission.run_to(6)
    lidar.change = None
    mission.run_to(9)
    assert said == {"", "blind: something is too close to its lidar"}


def test_beams_that_drop_out_here_and_there_are_no_fault(simulate, lidar):
    rng = np.random.default_rng(0)
    lidar.change = lambda ranges: np.where(rng.random(360) < 0.2, np.nan, ranges)
    mission = drive(simulate)
    until_at(mission, (4, 2))
    assert mission.world.time < 16


@pytest.mark.parametrize(
    ("model", "echo"), [("burger", 0.13), ("burger", -np.inf), ("turtlebot4", 0.13)]
)
def test_deck_posts_are_masked_and_a_box_is_still_seen(simulate, lidar, model, echo):
    lidar.change = setting(POSTS, echo)
    mission = simulate(
        robots={"poses": [[1, 2]], "model": model},
        events=[at(0, 3, 2)],
        world={"boxes": [[2, 2]]},
    )
    until_at(mission, (3, 2))
    assert mission.world.bodies["robot1"].contacts == 0


def test_a_chair_leg_beside_the_start_is_not_taken_for_a_post(simulate):
    mission = simulate(
        robots={"poses": [[1, 2]]},
        events=[at(0, 2, 2)],
        world={"boxes": [[1.14, 2, 0.02]]},
    )
    mission.run_to(20)
    assert mission.world.bodies["robot1"].contacts == 0


@pytest.mark.parametrize("mask", [{"scan_mask": "0.9 to 1.7, 3 to -3"}, {"scan_mask_radius": 0.14}])
def test_users_mask_what_is_too_wide_for_a_post(simulate, lidar, mask):
    lidar.change = setting(np.r_[55:95], 0.13)
    frozen, masked = drive(simulate), drive(simulate, **mask)
    for mission in (frozen, masked):
        mission.run_to(4)
    assert frozen.position("robot1")[0] < 1.1 < 1.4 < masked.position("robot1")[0]


@pytest.mark.parametrize(
    ("mask", "cure"),
    [
        ("left", "such as"),
        ("1 to 2 to 3", "such as"),
        ("40 to 50", "radians"),
        ("1 to 0.9", "ahead"),
    ],
)
def test_a_mask_that_cannot_be_meant_is_refused(write_scenario, mask, cure):
    with pytest.raises(InputError, match=f"scan_mask.*{cure}"):
        load_scenario(write_scenario(robots={"count": 1, "scan_mask": mask}))
