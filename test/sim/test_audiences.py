"""A packet that goes only to those who need it must do all that a broadcast would."""

import math
from collections import Counter
from itertools import product
from types import SimpleNamespace

import pytest

from fleetsense.core.health import Condition
from fleetsense.core.protocol import BASE, Packet
from fleetsense.core.radio import RadioSettings
from fleetsense.monitor.messages import Ballot, Heartbeat, Vote
from fleetsense.monitor.settings import MonitorSettings
from fleetsense.robot.messages import Intent
from fleetsense.sim import network
from fleetsense.sim.monitoring import MonitoringSimulation


def grid(across):
    return [[2 + 4 * x, 2 + 4 * y] for x, y in product(range(across), repeat=2)]


def count_arrivals(radio):
    """Fills with the packets that each host takes, by host, kind and sender."""
    arrivals, deliver = Counter(), radio.deliver

    def counting(host, message):
        if isinstance(message, Packet) and host.listeners(type(message)):
            arrivals[host.name, type(message), message.sender] += 1
        deliver(host, message)

    radio.deliver = counting
    return arrivals


def test_a_robot_at_rest_hears_little_more_in_a_larger_fleet(simulate):
    def packets_a_second(across):
        mission = simulate(field={"size": [16, 16]}, robots={"poses": grid(across)})
        mission.run_to(6)
        arrivals = count_arrivals(mission.network)
        mission.run_to(11)
        return sum(n for (host, *_), n in arrivals.items() if host != BASE) / across**2 / 5

    # Broadcasts would add three packets a second for each of the 12 robots more.
    assert packets_a_second(4) - packets_a_second(2) < 2.5


def test_a_mission_with_a_death_in_traffic_goes_as_it_does_with_broadcasts(simulate, monkeypatch):
    def observed():
        mission = simulate(
            field={"size": [14, 3]},
            robots={"poses": [[1, 1.5, 0], [3, 1.5, 0], [8, 1.5, 3.1], [13, 0.5, 3.1]]},
            events=[{"time": 8, "x": 5.6, "y": 1.5}, {"time": 26, "x": 7.2, "y": 1.5}],
            faults=[{"at": 14.3, "kill": "robot3"}],
            duration=50,
        )
        arrivals = count_arrivals(mission.network)
        mission.run()
        mission.assert_nothing_touched()
        return mission.observed, arrivals.total()

    narrowed, fewer = observed()
    monkeypatch.setattr(network, "audience_of", lambda *arguments: None)
    broadcast, more = observed()
    assert narrowed == broadcast
    assert fewer < 0.8 * more


def test_a_robot_at_rest_is_heard_in_time_by_one_that_comes_near(simulate):
    mission = simulate(
        field={"size": [12, 3]},
        robots={"poses": [[1, 1.5, 0], [7, 1.5, 0]]},
        events=[{"time": 6, "x": 3.9, "y": 1.5}],
    )
    mission.run_to(4)
    arrivals = count_arrivals(mission.network)
    mission.run_to(6)
    assert not arrivals["robot2", Intent, "robot1"]
    mission.run_until(lambda: math.dist(*map(mission.position, ("robot1", "robot2"))) < 3.6)
    arrivals.clear()
    mission.run_to(mission.world.time + 2.1)
    assert arrivals["robot2", Intent, "robot1"] >= 2
    assert arrivals["robot1", Intent, "robot2"] >= 2


@pytest.fixture
def monitors():
    """Nine nodes that all hear the base, once they have a poller."""
    fleet = MonitoringSimulation(grid(3), MonitorSettings(), RadioSettings(), base=(0.0, 0.0))
    fleet.network.run_before(10)
    assert len(fleet.pollers) == 1
    return fleet


@pytest.mark.parametrize("both_ways", [True, False])
def test_a_node_that_reaches_neither_base_nor_poller_is_heard_through_others(monitors, both_ways):
    pollee = max(monitors.monitors.keys() - monitors.pollers)
    cut = {(pollee, other) for other in (BASE, *monitors.pollers)}
    cut |= {link[::-1] for link in cut} if both_ways else set()
    monitors.network.storm = SimpleNamespace(
        delays=lambda sender, receiver, now: [] if (sender, receiver) in cut else [0.0]
    )
    monitors.network.run_before(60)
    assert Condition.FAILED not in {alarm.condition for alarm in monitors.alarms}


def test_one_successor_stands_for_a_dead_poller_and_the_fleet_falls_quiet_again(monitors):
    (dead,), sent = monitors.pollers, []
    monitors.network.tap = lambda host, packet: sent.append(packet)
    monitors.network.hosts[dead].alive = False
    monitors.network.run_before(30)
    assert len({b.origin for b in sent if isinstance(b, Ballot) and b.vote is Vote.SUCCESSOR}) == 1
    assert {alarm.node for alarm in monitors.alarms} == {dead}
    arrivals = count_arrivals(monitors.network)
    monitors.network.run_before(32)
    hubs = {BASE, *monitors.pollers}
    links = [{host, sender} for host, kind, sender in arrivals if kind is Heartbeat]
    assert len(hubs) == 2
    assert links
    assert all(link & hubs for link in links)
