"""The chapter's networks, and what is measured on them."""

import math

import numpy as np

from fleetsense.core.radio import RadioSettings
from fleetsense.monitor import MonitorSettings
from fleetsense.monitor.messages import Aggregate, Ballot, Heartbeat, Probe
from fleetsense.sim.monitoring import MonitoringSimulation

SIDE, DENSITY, WARM_UP = 20.0, 2.5, 24
PLAIN = {"overhear": False, "probe": False}
"""The chapter's scheme, without our additions."""
# Links are down a tenth of the time; the mean outage is in periods.
OUTAGES = {"chapter": 1 / (0.9 * math.log(6)), "bursty": 4.0}


def places(count: int, seed: int, side: float = SIDE) -> np.ndarray:
    return np.random.default_rng(seed).uniform(0, side, (count, 2))


def settings(**chosen) -> MonitorSettings:
    """With a period of one second."""
    return MonitorSettings(**{"period": 1.0, "suspect_after": 8.0, "fail_after": 14.0} | chosen)


def radio(links: str) -> RadioSettings:
    return RadioSettings(1.0, 0.1, OUTAGES[links])


def false_alarms(
    simulation: MonitoringSimulation, window: int, periods: int, start: int = WARM_UP
) -> dict[str, float]:
    """The share of windows at whose end the sink has no report that a pollee sent within it."""
    network, heard = simulation.network, set()

    def on_report(report):
        heard.update(s.node for s in report.sightings if network.now - s.age >= opened - 1e-6)

    def transmissions():
        return sum(network.sent[kind] for kind in (Heartbeat, Aggregate, Probe))

    network.run_before(start)
    simulation.on_report, before, missed, windows = on_report, transmissions(), 0, 0
    living = {name for name in simulation.monitors if network.hosts[name].alive}
    for opened in range(start, start + periods, window):
        pollees = living - set(simulation.pollers)
        heard.clear()
        network.run_before(opened + window)
        missed, windows = missed + len(pollees - heard), windows + len(pollees)
    hops = (transmissions() - before) / (len(living) * periods)
    return {"false alarms": 100 * missed / windows, "packet-hops": hops}


def elect(count: int, seed: int, **chosen) -> dict[str, float]:
    """One election on links that lose nothing."""
    simulation = MonitoringSimulation(
        places(count, seed), settings(reelect=False, **chosen), RadioSettings(1.0), seed
    )
    simulation.network.run_before(10)
    pollees = [
        monitor for monitor in simulation.monitors.values() if not monitor.election.is_poller
    ]
    nearest = [min((r.hops for r in m.routes.to_pollers.values()), default=99) for m in pollees]
    return {
        "ballots": simulation.network.sent[Ballot],
        "pollers": len(simulation.pollers),
        "short of three": 100 * np.mean([len(m.routes.to_pollers) < 3 for m in pollees]),
        "beyond three hops": 100 * np.mean(np.array(nearest) > 3),
    }
