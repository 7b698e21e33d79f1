import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support import box

from fleetsense import Ellipse, Field, run_deployment
from fleetsense.core.protocol import Stage
from fleetsense.core.state import Activity, RobotState
from fleetsense.deploy import DeploySettings
from fleetsense.deploy.algorithms import make_deployer
from fleetsense.deploy.cell import voronoi_cell
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.messages import DeployBeacon, Post
from fleetsense.dispatch.messages import Status

SQUARE = Field.rectangle(20, 20)


def cell_among(sites, index, field=SQUARE):
    others = {str(i): tuple(site) for i, site in enumerate(sites) if i != index}
    return voronoi_cell(tuple(sites[index]), others, field.roadmap().space, math.inf)


def ends(result):
    return np.array([stops[-1] for stops in result.stops])


def test_the_jacobi_exchange_finds_the_central_newton_step():
    sites = np.array([[2.0, 3], [8, 2], [6, 9], [13, 7], [3, 14], [12, 15]])
    cells = [cell_among(sites, index) for index in range(len(sites))]
    hessian = np.zeros((len(sites), 2, len(sites), 2))
    for row, cell in enumerate(cells):
        for column, block in (cell.neighbour_blocks | {row: cell.own_block}).items():
            hessian[row, :, int(column)] = block
    hessian = hessian.reshape(12, 12)
    diagonal = np.diag(hessian)
    deficits = np.maximum(0, np.abs(hessian).sum(axis=1) - np.abs(diagonal) - diagonal)
    epsilon = (deficits + 0.004 * np.repeat([cell.area for cell in cells], 2)).max()
    gradient = np.concatenate([cell.gradient for cell in cells])
    newton = -np.linalg.solve(hessian + epsilon * np.eye(12), gradient).reshape(-1, 2)

    result = run_deployment("deed", SQUARE, sites, iterations=100, tolerance=1e-3, most_rounds=2)
    steps = np.array([stops[1] - stops[0] for stops in result.stops])
    assert steps == pytest.approx(newton, abs=1e-4)
    assert np.abs(steps - [cell.lloyd_step for cell in cells]).max() > 0.5


def test_a_silent_neighbour_means_a_lloyd_step():
    brief = DeployContext(DeploySettings("deed"), SQUARE.roadmap(), math.inf, {}, Ellipse(1, 1))
    node = make_deployer("a", brief, 0)
    node.receive(RobotState((2, 10), 0, 1, Activity.IDLE, 0, Stage.IDLE), 0)
    node.receive(DeployBeacon("b", (18, 10)), 0)
    posts = []
    while not posts and node.next_wake < 10:
        posts = [message for message in node.wake(node.next_wake) if isinstance(message, Post)]
    assert posts[0].position == pytest.approx((5, 10))


@pytest.mark.parametrize(
    "starts",
    [
        [(1, 1), (1.5, 1), (1, 1.6), (1.7, 1.5)],
        [(3, 3)] * 4,
        [(0, 1), (0, 2), (0, 3), (0, 4)],
        [(1, 1)],
    ],
    ids=["huddled", "on one spot", "along a wall", "alone"],
)
@pytest.mark.parametrize("loss", [0, 0.2])
def test_sensors_end_at_their_cells_centroids(starts, loss):
    result = run_deployment("deed", SQUARE, starts, loss=loss, tolerance=0.1)
    assert result.converged
    for index in range(len(starts)):
        assert np.linalg.norm(cell_among(ends(result), index).lloyd_step) < 0.1
    assert pdist(ends(result)).min(initial=math.inf) > 4


@pytest.mark.parametrize("algorithm", ["deed", "scout"])
def test_neighbours_hold_their_posts_during_a_visit(simulate, algorithm):
    robots = {"poses": [[1.6, 2], [4.4, 2]]}
    events = [{"time": 20, "x": 0.4, "y": 0.4, "stay": 20}]
    mission = simulate(robots=robots, deploy={"algorithm": algorithm}, events=events)
    mission.run_to(20.5)
    posts = mission.position("robot1"), mission.position("robot2")
    mission.run_to(80)
    assert mission.dispatcher.events["1"].status is Status.SERVED
    assert np.linalg.norm(mission.position("robot1") - posts[0]) < 0.15
    assert (mission.position("robot2") == posts[1]).all()


@pytest.mark.parametrize("algorithm", ["deed", "scout"])
def test_robots_in_separate_rooms_each_cover_their_own(simulate, algorithm):
    field = {"size": [8, 3], "obstacles": [box(2, 0, 2.2, 3)]}
    mission = simulate(
        field=field, robots={"poses": [[0.5, 0.5], [7.5, 0.5]]}, deploy={"algorithm": algorithm}
    )
    mission.run_to(60)
    assert mission.position("robot1") == pytest.approx((1, 1.5), abs=0.2)
    assert mission.position("robot2") == pytest.approx((5.1, 1.5), abs=0.2)


def test_a_robot_does_not_swing_to_and_fro_across_its_cell(simulate):
    """It did so for minutes in seed 50991, once the dead robot's event was served in time."""
    wall = [box(3.4, low, 3.6, high) for low, high in ((0, 0.6), (1.5, 3.5), (4.4, 5))]
    mission = simulate(
        field={"size": [7, 5], "obstacles": wall},
        robots={"poses": [[1.8, 4.0], [1.8, 2.6]]},
        radio={"range": 4},
        deploy={"algorithm": "deed"},
    )
    for time in (26, 32, 38):
        mission.run_to(time)
        assert mission.position("robot2") == pytest.approx([1.8, 1.3], abs=0.2)
