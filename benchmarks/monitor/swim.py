"""A detector in the style of SWIM (Das, Gupta and Motivala 2002), among radio neighbours.

In each round a node pings one neighbour, and asks three others to if no answer comes. A suspicion
is declared unless the suspect is heard before the detection time is up.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fleetsense.core.protocol import Addressed, Protocol
from fleetsense.sim.network import Host, Network

HELPERS, TIMEOUT = 3, 0.1


@dataclass(frozen=True)
class Ping(Addressed):
    way: tuple[str, ...]
    answered: bool = False


class Member(Protocol):
    listens = sends = (Ping,)

    def __init__(self, name, neighbours, period, detection, rng, declare) -> None:
        self.name, self.neighbours, self.rng, self.declare = name, neighbours, rng, declare
        self.period, self.detection = period, detection
        self.target, self.stage, self.began = None, 0, -period * rng.random()
        self.next_wake = self.began + period

    def receive(self, ping, now):
        place = ping.way.index(self.name)
        if ping.answered and place == 0:
            self.target = None if ping.way[-1] == self.target else self.target
            return []
        answered = ping.answered or place == len(ping.way) - 1
        return [Ping(self.name, ping.way[place + (-1 if answered else 1)], ping.way, answered)]

    def wake(self, now):
        near, name = self.neighbours, self.name
        self.stage += 1
        if self.stage == 1:
            self.began, self.next_wake = now, now + TIMEOUT
            self.target = near[name][self.rng.integers(len(near[name]))]
            return [Ping(name, self.target, (name, self.target))]
        if self.target is not None and self.stage == 2:
            self.next_wake = self.began + min(self.detection, self.period) - 2 * TIMEOUT
            common = sorted(set(near[name]) & set(near[self.target]))
            helpers = self.rng.permutation(common)[:HELPERS].tolist()
            return [Ping(name, helper, (name, helper, self.target)) for helper in helpers]
        if self.target is not None and self.stage == 3:
            # The suspect is told, and may refute.
            self.next_wake = now + TIMEOUT
            return [Ping(name, self.target, (name, self.target))]
        if self.target is not None:
            self.declare(self.target, now)
        self.stage, self.next_wake = 0, self.began + self.period
        return []


def swim(places, radio, period: float, window: int, periods: int, seed: int) -> dict[str, float]:
    """Also kills a twentieth of the nodes at the end, to see how many are found in time."""
    rng, declared = np.random.default_rng(seed), []
    lists = KDTree(places).query_ball_point(places, radio.range)
    near = {str(i): [str(j) for j in row if j != i] for i, row in enumerate(lists) if len(row) > 1}

    def declare(name, now):
        declared.append((name, now))

    hosts = [
        Host(name, tuple(places[int(name)]), [Member(name, near, period, window, rng, declare)])
        for name in near
    ]
    network = Network(hosts, radio, rng)
    network.run_before(periods)
    alarms = len({(name, now // window) for name, now in declared})
    figures = {
        "false alarms": 100 * alarms / (len(hosts) * periods / window),
        "packet-hops": network.transmissions / (len(hosts) * periods),
    }
    declared.clear()
    for host in hosts[::20]:
        host.alive = False
    network.run_before(periods + 2 * window)
    found = {name for name, _ in declared}
    return figures | {"found": 100 * np.mean([host.name in found for host in hosts[::20]])}
