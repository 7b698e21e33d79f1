"""Elections, routes and false alarms on random graphs, against the chapter's formulas."""

import math

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist
from support import ROOT

from fleetsense import InputError
from fleetsense.core.health import Health
from fleetsense.core.radio import RadioSettings
from fleetsense.monitor import MonitorSettings
from fleetsense.monitor.link_model import MarkovLink
from fleetsense.monitor.messages import Aggregate, Ballot, Heartbeat
from fleetsense.sim.monitoring import MonitoringSimulation

CHAPTER = MarkovLink(0.1 * math.log(6), 0.9 * math.log(6))


@pytest.fixture
def networks(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from monitor import networks

    return networks


def hops_to_pollers(simulation):
    hosts = [
        host for name, host in simulation.network.hosts.items() if name != "base" and host.alive
    ]
    places, polls = (
        [h.position for h in hosts],
        np.isin([h.name for h in hosts], simulation.pollers),
    )
    hops = shortest_path(cdist(places, places) <= 1, unweighted=True)
    np.fill_diagonal(hops, np.inf)
    return hops[polls][:, polls], hops[~polls][:, polls]


def test_the_formulas_give_the_chapters_figures():
    figures = [CHAPTER.false_alarms(*case) for case in ((1, 1), (1, 2), (1, 2, 2), (2, 2), (3, 2))]
    assert figures == pytest.approx([0.1, 0.025, 0.01, 0.060625, 0.103516], abs=1e-6)
    assert [CHAPTER.most_hops(rate, 2, 2) for rate in (0.005, 0.04, 0.08)] == [0, 2, 3]


def test_a_wanted_rate_of_false_alarms_chooses_k2():
    wanted = MonitorSettings(false_alarms=1e-4)
    assert wanted.for_radio(RadioSettings(loss=0.3)).k2 == 2
    with pytest.raises(InputError, match="cannot be met"):
        wanted.for_radio(RadioSettings(loss=0.7))


@pytest.mark.parametrize(("pollers", "periods"), [(1, 1), (1, 2), (1, 3), (2, 2)])
def test_simulated_false_alarms_are_those_of_the_formulas(networks, pollers, periods):
    """Many groups of two pollers with pollees between them, all one hop from both."""
    group = [(0, 0), (1.2, 0), *((0.6, y) for y in (-0.2, 0, 0.2))]
    places = [(x, y + 5 * row) for row in range(12) for x, y in group]
    chosen = networks.settings(
        pollers=pollers, election="deterministic", k2=1, reelect=False, **networks.PLAIN
    )
    simulation = MonitoringSimulation(places, chosen, networks.radio("chapter"), seed=1)
    for index, monitor in enumerate(simulation.monitors.values()):
        # The roles are fixed, so that every pollee has the links that the formulas assume.
        monitor.election.is_poller = index % 5 < 2
        monitor.election.tick = lambda *arguments: []
    measured = networks.false_alarms(simulation, periods, periods=360)["false alarms"] / 100
    expected, windows = CHAPTER.false_alarms(1, periods, pollers), 36 * 360 / periods
    assert measured == pytest.approx(expected, abs=4 * math.sqrt(expected / windows))


@pytest.mark.parametrize("election", ["deterministic", "hybrid"])
@pytest.mark.parametrize(("k1", "label"), [(1, "k1"), (1.5, "k1"), (2, "k1"), (1, "k2")])
@pytest.mark.parametrize("seed", range(2))
def test_pollers_are_apart_and_every_pollee_has_one_in_reach(networks, election, k1, label, seed):
    chosen = networks.settings(election=election, k1=k1, label_within=label)
    simulation = MonitoringSimulation(
        networks.places(90, seed, side=6), chosen, RadioSettings(1.0), seed
    )
    simulation.network.run_before(12)
    between, from_pollees = hops_to_pollers(simulation)
    assert between.min() > math.floor(k1)
    assert from_pollees.min(axis=1).max() <= (math.ceil(k1) if label == "k1" else 3)


def test_the_randomised_election_draws_its_share_and_hybrid_saves_ballots(networks):
    def run(**chosen):
        simulation = MonitoringSimulation(
            networks.places(250, 0, side=10), networks.settings(**chosen), RadioSettings(1.0)
        )
        simulation.network.run_before(5)
        return len(simulation.pollers), simulation.network.sent[Ballot]

    assert run(election="randomised", rho=0.4) == (pytest.approx(100, abs=25), 0)
    assert run(election="hybrid")[1] < 0.5 * run(election="deterministic")[1]


def test_dead_pollers_are_replaced_and_take_no_pollee_with_them(networks):
    places = networks.places(120, 3, side=4.5)
    simulation = MonitoringSimulation(
        places, MonitorSettings(), RadioSettings(1.0, 0.1, 0.3), base=(2, 2)
    )
    simulation.network.run_before(8)
    dead = simulation.pollers[::2]
    for name in dead:
        simulation.network.hosts[name].alive = False
    simulation.network.run_before(18)
    assert sorted(a.node for a in simulation.alarms if a.state is Health.FAILED) == dead
    assert hops_to_pollers(simulation)[1].min(axis=1).max() == 1


def test_pollers_follow_nodes_that_move(networks):
    simulation = MonitoringSimulation(
        networks.places(60, 0, side=4), MonitorSettings(), RadioSettings(1.0), base=(2, 2)
    )
    simulation.network.run_before(5)
    for host, place in zip(
        list(simulation.network.hosts.values())[1:], networks.places(60, 1, side=3.5), strict=True
    ):
        simulation.network.move(host, tuple(place))
    simulation.network.run_before(20)
    between, from_pollees = hops_to_pollers(simulation)
    assert (between.min(), from_pollees.min(axis=1).max()) == (2, 1)
    assert not [alarm for alarm in simulation.alarms if alarm.state is Health.FAILED]


@pytest.mark.parametrize(("size", "packet_hops"), [(1, 6), (2, 5), (8, 4)])
def test_reports_merge_on_their_way(networks, size, packet_hops):
    """Figure 4.10: two pollees beside the poller, and two behind them that pick the same one."""
    places = [(0, 0), (0.8, 0.2), (0.8, -0.2), (1.6, 0.2), (1.6, -0.2)]
    chosen = networks.settings(election="deterministic", k1=2, aggregation=size, **networks.PLAIN)
    simulation = MonitoringSimulation(places, chosen, RadioSettings(1.0))
    simulation.network.run_before(10)
    simulation.network.sent.clear()
    simulation.network.run_before(11)
    assert (
        simulation.network.sent[Heartbeat] + simulation.network.sent[Aggregate] - 2 == packet_hops
    )
