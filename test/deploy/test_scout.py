import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from support import ROOT, at, box

from fleetsense import Field, plan_posts, run_deployment
from fleetsense.deploy.scout.objectives import ExactEnergy
from fleetsense.record.truth import GroundTruth

HALL = {"size": [12, 3]}
FOUR = {"poses": [[1.6, 1.5], [4.5, 1.5], [7.5, 1.5], [10.4, 1.5]]}
# Three rooms in a row, joined by corridors 0.6 m wide.
ROOMS = Field.rectangle(21, 5, [box(x, y, x + 3, y + 2.2) for x in (5, 13) for y in (0, 2.8)])


@pytest.fixture
def measures(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from deploy import measures

    return measures


def driven(mission, since):
    truths = [truth for truth in mission.seen(GroundTruth) if truth.time >= since]
    xy = np.array([[robot.position for robot in truth.robots] for truth in truths])
    return np.linalg.norm(np.diff(xy, axis=0), axis=2).sum(axis=0)


def xs(mission, *numbers):
    return sorted(mission.position(f"robot{number}")[0] for number in numbers)


@pytest.mark.parametrize("spread", [1.0, 0.05])
def test_the_kernels_energy_is_that_of_scipys_cells_and_its_gradient_fits(measures, spread):
    corners = np.array([(0, 0), (30, 0), (40, 18), (5, 25)], dtype=float)
    field, rng = Field.polygon(corners), np.random.default_rng(0)
    sites = 5 + spread * rng.uniform(0, (24, 14), (14, 2))
    energy, nudge = (
        ExactEnergy(corners, field.area, len(sites)),
        1e-6 * rng.normal(size=sites.shape),
    )
    value, gradient = energy(sites)
    assert value * field.area == pytest.approx(measures.cvt_energy(sites, field))
    slope = (energy(sites + nudge)[0] - energy(sites - nudge)[0]) / 2
    assert slope == pytest.approx(np.vdot(gradient, nudge), rel=1e-4)


@pytest.mark.parametrize("loss", [0, 0.1, 0.4])
def test_two_groups_find_each_other_and_nearly_all_drive_once(measures, loss):
    ours, lloyds = [], []
    for seed in range(3):
        field, starts, radio_range = measures.stripes("II", seed)
        result = run_deployment("scout", field, starts, radio_range, loss, seed)
        lloyd = run_deployment("lloyd", field, starts, radio_range, tolerance=1)
        assert result.converged
        assert measures.cvt_energy(result.posts, field) < 1.02 * measures.cvt_energy(
            lloyd.posts, field
        )
        ours.append(measures.effort(result.stops, result.messages)["energy"])
        lloyds.append(measures.effort(lloyd.stops, lloyd.messages)["energy"])
    assert sum(ours) < 0.72 * sum(lloyds)


@pytest.mark.parametrize("radio_range", [15, 30, 42])
@pytest.mark.parametrize("seed", range(2))
def test_a_range_too_short_to_stay_in_touch_still_ends(radio_range, seed):
    starts = np.random.default_rng(seed).uniform(0, 200, (25, 2))
    result = run_deployment(
        "scout", Field.rectangle(200, 200), starts, radio_range, 0.1, most_rounds=300
    )
    assert result.converged


def test_a_fleet_from_one_corner_fills_every_room():
    starts = [(0.5 + 0.4 * column, 0.5 + 0.4 * row) for column in range(3) for row in range(3)]
    result = run_deployment("scout", ROOMS, starts, radius=0.15)
    assert {len(stops) for stops in result.stops} == {2}
    assert min(np.histogram(result.posts[:, 0], [0, 5, 8, 13, 16, 21])[0][::2]) >= 2


def test_a_large_fleet_gets_even_posts_near_its_starts(measures):
    field, starts = Field.rectangle(300, 300), np.random.default_rng(0).uniform(0, 300, (900, 2))
    posts, _ = plan_posts(field, starts)
    hexagons = 0.1604 * field.area**2 / len(starts)
    assert measures.cvt_energy(posts, field) < 1.06 * hexagons
    assert np.linalg.norm(posts - starts, axis=1).mean() < 12


@pytest.mark.parametrize("field", [Field.rectangle(21, 5), ROOMS], ids=["open", "rooms"])
def test_the_option_keeps_the_posts_in_range_of_each_other(field):
    starts = [(0.5 + 0.4 * column, 1) for column in range(5)]

    def groups(connected):
        posts = run_deployment("scout", field, starts, 3.5, connected=connected).posts
        assert np.ptp(posts[:, 0]) > 9
        return connected_components(cdist(posts, posts) <= 3.5)[0]

    assert groups(True) == 1 < groups(False)


def test_a_connected_fleet_stays_in_range_of_its_base(simulate):
    keys = {"field": {"size": [20, 3]}, "base": [0, 1], "radio": {"range": 4}}
    mission = simulate(**keys, robots={"count": 3}, deploy={"connected": True})
    mission.run_to(90)
    places = [0, *xs(mission, 1, 2, 3)]
    assert np.diff(places).max() < 4
    assert places[-1] > 9


@pytest.mark.parametrize("victim", [1, 2])
@pytest.mark.parametrize("radio", [{"loss": 0.2}, {"range": 6.5}])
def test_the_others_close_a_dead_robots_gap_even_the_leaders(simulate, victim, radio):
    faults = [{"at": 20, "kill": f"robot{victim}"}]
    mission = simulate(field=HALL, robots=FOUR, deploy={}, radio=radio, faults=faults)
    mission.run_to(260 if "range" in radio else 80)
    assert xs(mission, *{1, 2, 3, 4} - {victim}) == pytest.approx([2.2, 6, 9.8], abs=0.7)
    assert driven(mission, since=0).sum() < 5


def test_a_repair_in_a_large_fleet_stays_local(simulate):
    poses = [[x, y] for x in (1.2, 3.1, 5, 6.9, 8.8) for y in (1.2, 3.1, 5, 6.9)]
    keys = {"field": {"size": [10, 8.1]}, "robots": {"poses": poses}, "deploy": {}}
    mission = simulate(**keys, faults=[{"at": 15, "kill": "robot6"}])
    mission.run_to(50)
    metres = driven(mission, since=15)
    assert 0.5 < metres.sum() < 4
    assert (metres > 0.1).sum() <= 10


def test_a_long_absence_is_covered_and_the_robot_is_taken_back(simulate):
    events = [at(10, 10.5, 0.5, stay=70)]
    mission = simulate(field=HALL, robots=FOUR, deploy={"absence": 20}, events=events)
    mission.run_to(25)
    assert driven(mission, since=10)[:3].sum() == 0
    mission.run_to(70)
    assert xs(mission, 1, 2, 3)[-1] > 9
    mission.run_to(130)
    assert xs(mission, 1, 2, 3, 4) == pytest.approx([1.6, 4.5, 7.5, 10.4], abs=0.6)


def test_a_robot_that_starts_late_is_given_a_post(simulate):
    mission = simulate(field=HALL, robots={"poses": [[1, 1.5], [5, 1.5]]}, deploy={})
    late = mission.network.hosts["robot1"]
    protocols = late.protocols
    mission.network.swap(late, [])
    mission.run_to(30)
    assert xs(mission, 2) == pytest.approx([6], abs=0.3)
    mission.network.swap(late, protocols)
    mission.run_to(70)
    assert xs(mission, 1, 2) == pytest.approx([3, 9], abs=0.6)


def test_a_robot_with_no_pose_outlives_its_leader_and_leads_once_it_has_one(simulate):
    keys = {"robots": {"poses": [[1, 1.5], [2, 1.5]]}, "faults": [{"at": 3, "kill": "robot1"}]}
    mission = simulate(field=HALL, deploy={}, **keys)
    lost = mission.network.hosts["robot2"]
    protocols = lost.protocols
    mission.network.swap(lost, protocols[1:])
    mission.run_to(20)
    mission.network.swap(lost, protocols)
    mission.run_to(60)
    assert xs(mission, 2) == pytest.approx([6], abs=0.3)
