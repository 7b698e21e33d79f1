"""Robots that get in each other's way. Each is sent straight to its own goal."""

import numpy as np
import pytest
from support import box

from fleetsense.deploy.messages import Post
from fleetsense.dispatch.messages import Order, Status
from fleetsense.record.truth import GroundTruth
from fleetsense.robot.messages import Scan


def passage(length, width=0.5, room=3):
    """A room, and a passage along y = 2 that is one robot wide; beyond it `room` metres more."""
    walls = [box(3, 0, 3 + length, 2 - width / 2), box(3, 2 + width / 2, 3 + length, 4)]
    return {"size": [3 + length + room, 4], "obstacles": walls}


DOOR, CORRIDOR, DEAD_END = passage(0.2), passage(4), passage(3, room=0)
TWO_DOORS = {
    "size": [6, 6],
    "obstacles": [box(3, 0, 3.2, 0.75), box(3, 1.25, 3.2, 4.75), box(3, 5.25, 3.2, 6)],
}


def drive(mission, goals, posts=()):
    """Runs until each robot has been at its goal. Robots with posts want to stay where they are."""
    network = mission.network
    network.hosts["base"].alive = False
    for name in posts:
        network.deliver(network.hosts[name], Post(1, tuple(mission.position(name))))
    for name, goal in goals.items():
        network.deliver(network.hosts[name], Order("base", name, 1, 1, "event", tuple(goal), 0))
    left = dict(goals)

    def all_arrived():
        for name, goal in list(left.items()):
            if np.linalg.norm(mission.position(name) - goal) < 0.5:
                del left[name]
        return not left

    mission.run_until(all_arrived)
    mission.assert_nothing_touched()


def swapped(poses):
    return {f"robot{index}": pose for index, pose in enumerate(poses[::-1], start=1)}


@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize(
    ("field", "poses"),
    [
        ({"size": [6, 4]}, [[1, 2], [5, 2]]),
        ({"size": [4, 4]}, [[1, 1], [1, 3], [2, 0.6], [2, 3.4], [3, 1], [3, 3]]),
        (DOOR, [[1, 2], [5.2, 2]]),
        (CORRIDOR, [[2, 2], [8, 2]]),
        (CORRIDOR, [[1, 2], [1.6, 2], [2.2, 2], [7.8, 2], [8.4, 2], [9, 2]]),
    ],
    ids=["head-on", "crossing", "door", "corridor", "two convoys"],
)
def test_robots_swap_places(simulate, field, poses, loss):
    drive(simulate(field=field, robots={"poses": poses}, radio={"loss": loss}), swapped(poses))


@pytest.mark.parametrize("model", ["waffle", "turtlebot4"])
def test_larger_robots_share_a_door(simulate, model):
    poses = [[1, 2], [5.2, 2]]
    drive(
        simulate(field=passage(0.2, 0.8), robots={"poses": poses, "model": model}), swapped(poses)
    )


def test_a_robot_parked_in_a_door_steps_aside_and_comes_back(simulate):
    mission = simulate(field=DOOR, robots={"poses": [[1, 2], [3.1, 2]]})
    drive(mission, {"robot1": (5.5, 2)}, posts=["robot2"])
    mission.run_until(lambda: np.linalg.norm(mission.position("robot2") - (3.1, 2)) < 0.1)


def test_robots_parked_in_a_dead_end_come_out_first(simulate):
    mission = simulate(field=DEAD_END, robots={"poses": [[1, 2], [4.9, 2], [5.6, 2]]})
    drive(mission, {"robot1": (5.7, 2)}, posts=["robot2", "robot3"])


def test_a_robot_leaves_a_tight_huddle(simulate):
    poses = [[2 + 0.26 * x, 2 + 0.26 * y] for x in (0, -1, 1) for y in (0, -1, 1)]
    drive(simulate(robots={"poses": poses}), {"robot1": (5, 2)})


@pytest.mark.parametrize("killed_at", [0, 2], ids=["never heard", "heard"])
def test_a_dead_robot_in_one_door_means_the_other_door(simulate, killed_at):
    robots, faults = {"poses": [[1, 1], [3.1, 1]]}, [{"at": killed_at, "kill": "robot2"}]
    drive(simulate(field=TWO_DOORS, robots=robots, faults=faults), {"robot1": (5, 1)})


def test_a_dead_robot_round_a_corner_is_not_forgotten(simulate):
    """A wall that hid it was once taken for a sign that it had gone."""
    field = {"size": [6, 4], "obstacles": [box(2.9, 0, 3.1, 2.5)]}
    robots, faults = {"poses": [[2.3, 0.5], [3.3, 2.3]]}, [{"at": 1, "kill": "robot2"}]
    mission = simulate(field=field, robots=robots, faults=faults)
    mission.run_to(5)
    drive(mission, {"robot1": (3.4, 0.5)})
    track = [truth.robots[0].position for truth in mission.seen(GroundTruth)]
    assert np.linalg.norm(np.subtract(track, (3.3, 2.3)), axis=1).min() > 0.33


def test_an_event_under_a_dead_robot_is_served_from_beside_it(simulate):
    robots, faults = {"poses": [[1, 2], [4, 2]]}, [{"at": 1, "kill": "robot2"}]
    mission = simulate(robots=robots, faults=faults, events=[{"time": 2, "x": 4, "y": 2}])
    mission.run_to(40)
    assert mission.dispatcher.events["1"].status is Status.SERVED
    assert np.linalg.norm(mission.position("robot1") - (4, 2)) <= 0.5
    mission.assert_nothing_touched()


def test_an_event_behind_a_dead_robot_waits_and_the_fleet_goes_on(simulate):
    robots, faults = {"poses": [[1, 2], [3.1, 2]]}, [{"at": 1, "kill": "robot2"}]
    events = [{"time": 10, "x": 5, "y": 2}, {"time": 15, "x": 1, "y": 3}]
    mission = simulate(field=DOOR, robots=robots, faults=faults, events=events)
    mission.run_to(70)
    behind, other = mission.dispatcher.events.values()
    assert (behind.status, other.status) == (Status.PENDING, Status.SERVED)
    assert behind.reason.startswith("blocked")


def test_the_lidar_alone_keeps_robots_apart(simulate):
    poses = [[1, 2], [5, 2.05]]
    drive(simulate(robots={"poses": poses}, radio={"loss": 1}), swapped(poses))


def test_shared_poses_alone_keep_robots_apart(simulate):
    poses = [[1, 2], [5.2, 2]]
    mission = simulate(field=DOOR, robots={"poses": poses})
    sense = mission.world.sense
    mission.world.sense = lambda name: [
        Scan(r.time, 0, 0.1, lambda limit: np.full(60, np.inf)) if isinstance(r, Scan) else r
        for r in sense(name)
    ]
    drive(mission, swapped(poses))


def test_a_robot_that_left_radio_range_leaves_no_ghost_in_the_door(simulate):
    mission = simulate(field=DOOR, robots={"poses": [[2.2, 2], [3.1, 2]]}, radio={"range": 1})
    drive(mission, {"robot2": (5.7, 3.5)})
    drive(mission, {"robot1": (5, 1)})


@pytest.mark.parametrize("seed", range(8))
def test_random_crowds_get_through(simulate, seed):
    rng = np.random.default_rng(seed)
    slots = [(x, 2.0) for x in np.arange(0.5, 9.6, 0.75).tolist()]
    starts, goals = (rng.permutation(slots)[:5].tolist() for _ in range(2))
    mission = simulate(field=CORRIDOR, robots={"poses": starts}, radio={"loss": 0.1}, seed=seed)
    drive(mission, swapped(goals))
