import math

import numpy as np
import pytest

from fleetsense import Ellipse, Field, run_deployment
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.directional_cell import DirectionalCell
from fleetsense.deploy.messages import DeployBeacon
from fleetsense.deploy.ranging import Locator
from fleetsense.deploy.sensing import FALLOFFS, wrap_axis
from fleetsense.deploy.settings import DeploySettings

FIELD = Field.rectangle(100, 100)
SENSOR = Ellipse.sharing(FIELD.area, 12, ratio=2)
GRID = np.mgrid[0.25:100:0.5, 0.25:100:0.5].reshape(2, -1).T


def remoteness(posts, headings, sensor=SENSOR):
    turned = ((GRID[:, None] - posts) @ (1, 1j)) * np.exp(-1j * np.asarray(headings))
    return np.square(sensor.a * turned.real) + np.square(sensor.b * turned.imag)


def deploy(name, sensor=SENSOR, **keywords):
    rng = np.random.default_rng(0)
    starts, headings = rng.uniform(0, 20, (12, 2)), rng.uniform(0, np.pi, 12)
    result = run_deployment(name, FIELD, starts, 82, sensor=sensor, headings=headings, **keywords)
    assert result.converged
    return result, sensor.sense(
        remoteness(result.posts, result.headings, sensor).min(axis=1)
    ).mean()


def test_a_cell_is_the_ground_that_its_sensor_senses_best():
    posts = np.array([(40, 50), (20, 30), (70, 45), (45, 80), (50, 20), (12, 70)], dtype=float)
    headings = np.array([0.3, 0.9, 0.1, 2.9, 0.0, 0.7])
    others = np.column_stack([posts[1:] - posts[0], headings[1:]])
    brief = DeployContext(DeploySettings(), FIELD.roadmap(), math.inf, {}, SENSOR)
    cell = DirectionalCell((40, 50), 0.3, others, brief.roadmap.space, brief)
    table = remoteness(posts, headings)
    own = table.argmin(axis=1) == 0
    # Where a ray grazes a hyperbola its length jumps, which costs up to half of that ray's area.
    assert cell.area == pytest.approx(own.sum() / 4, rel=0.02)
    assert posts[0] + cell.centroid == pytest.approx(GRID[own].mean(axis=0), abs=0.5)
    assert cell.coverage(np.zeros(2), 0.3) == pytest.approx(
        np.exp(-table[own, 0] / 2).sum() / 4, rel=0.01
    )


@pytest.mark.parametrize(("name", "share"), [("crmc", 0.96), ("srmc", 0.95), ("scout", 0.98)])
def test_coverage_comes_near_the_bound_though_packets_are_lost(name, share):
    assert deploy(name, loss=0.1)[1] > share * 2 * (1 - math.exp(-0.5))


@pytest.mark.parametrize("falloff", ["disc", "inverse"])
@pytest.mark.parametrize("name", ["crmc", "scout"])
def test_other_sensitivities_spread_too(name, falloff):
    assert deploy(name, Ellipse(SENSOR.a, SENSOR.b, 1, FALLOFFS[falloff]))[1] > 0.65


@pytest.mark.parametrize(("a", "b", "facing"), [(0.1, 0.4, 0), (0.4, 0.1, math.pi / 2)])
@pytest.mark.parametrize("name", ["crmc", "scout"])
def test_the_long_axis_lies_along_a_corridor(name, a, b, facing):
    corridor = Field.rectangle(20, 4)
    result = run_deployment(name, corridor, [(3, 1)], sensor=Ellipse(a, b), headings=[1.0])
    assert wrap_axis(result.headings[0] - facing) == pytest.approx(0, abs=0.05)


def test_gossip_averages_orientations_across_the_wrap():
    starts, headings = [(40, 50), (60, 50)], [0.2, math.pi - 0.4]
    result = run_deployment("srmc", FIELD, starts, sensor=SENSOR, headings=headings)
    assert result.headings == pytest.approx([-0.1, -0.1], abs=0.01)


@pytest.mark.parametrize("name", ["crmc", "srmc"])
def test_ranges_alone_do_as_well_as_positions(name):
    assert deploy(name, ranges_only=True, loss=0.05)[1] > 0.98 * deploy(name)[1]


def test_a_neighbour_is_located_from_three_ranges_and_not_from_a_line():
    mine, theirs, there = Locator("a"), Locator("b"), (107.0, 45.0)
    beacon = theirs.beacon(DeployBeacon("b", there), there, still=True)
    assert beacon.odometry == beacon.beacon.post == (0, 0)

    def hear(place):
        measured = type(beacon)(**vars(beacon) | {"range": math.dist(place, there)})
        return mine.hear(measured, place, still=True)

    assert [hear((100.0 + step, 40.0)) for step in range(4)] == [None] * 4
    assert hear((101.0, 41.0)).post == pytest.approx(there)


@pytest.mark.parametrize(("algorithm", "more"), [("scout", {}), ("crmc", {"ranges_only": True})])
def test_a_robot_turns_to_its_heading_when_it_arrives(simulate, algorithm, more):
    deploy = {"algorithm": algorithm, "reach_ahead": 2, "reach_aside": 0.5, **more}
    robots = {"poses": [[0.5, 3, 0.6], [1.5, 5, 0.2]]}
    mission = simulate(field={"size": [2, 10]}, robots=robots, deploy=deploy)
    mission.run_to(150)
    poses = [body.pose for body in mission.world.bodies.values()]
    assert [pose.y for pose in poses] == pytest.approx([2.6, 7.4], abs=0.5)
    assert [abs(wrap_axis(pose.yaw)) for pose in poses] == pytest.approx(
        [math.pi / 2] * 2, abs=0.15
    )
