"""The alarms that an operator sees, beside a plain timeout that hears the same radio."""

import numpy as np
from harness import Bench, shown
from places import scenario_in

from burgers.driving import ROBOTS, column, spread_out
from fleetsense.core.health import Alarm, Health
from fleetsense.core.protocol import BASE, Packet, Protocol, next_multiple
from fleetsense.core.radio import Links
from fleetsense.record.tally import Tally
from fleetsense.sim.mission import Simulation

MINUTES, SEEDS, VICTIM = 10, 9, "robot2"
RADIOS = {
    "20% of packets lost, each alone": ({"loss": 0.2}, False),
    "Each link down 5% of the time, for 3 s on average": ({"loss": 0.05, "outage": 3}, False),
    "Each robot's whole radio down likewise": ({"loss": 0.05, "outage": 3}, True),
}


class Timeout(Protocol):
    """Any packet that reaches the base is a sign of life. It waits as long as the sink does."""

    listens = (Packet,)

    def __init__(self, robots, settings) -> None:
        self.alarms: list[Alarm] = []
        self._settings = settings
        self._heard_at = dict.fromkeys(robots, 0.0)
        self._states = dict.fromkeys(robots, Health.ALIVE)

    def receive(self, packet, now):
        self._heard_at[packet.sender] = now
        return []

    def wake(self, now):
        settings = self._settings
        self.next_wake = next_multiple(now, settings.period)
        for robot, known in self._states.items():
            silence = now - self._heard_at[robot]
            state = Health.SUSPECT if silence >= settings.suspect_after else Health.ALIVE
            state = Health.FAILED if silence >= settings.fail_after else state
            if state is not known:
                self._states[robot] = state
                self.alarms.append(Alarm(now, robot, state, ""))
        return []


class Dropouts(Links):
    """A robot that loses its access point loses all its links at once."""

    def carry(self, sender, receiver, now):
        ends = [end for end in (sender, receiver) if end != BASE]
        return all(Links.carry(self, end, end, now) for end in ends)


def alarms_run(radio: str, seed: int) -> list[dict[str, float]]:
    keys, drops_whole = RADIOS[radio]
    rng = np.random.default_rng(seed)
    killed_at = 60 * MINUTES + rng.random()
    scenario = scenario_in(
        "house",
        robots={"poses": spread_out("house")},
        radio=keys,
        events={"rate": 1 / 60},
        faults=[{"at": killed_at, "kill": VICTIM}],
        duration=killed_at + 30,
        seed=seed,
    )
    tally, timeout = Tally(scenario), Timeout(scenario.starts, scenario.monitor)
    simulation = Simulation(scenario, tally.add)
    network = simulation.network
    network.swap(network.hosts[BASE], [*network.hosts[BASE].protocols, timeout])
    if drops_whole:
        network._links = Dropouts(scenario.radio, rng)
    simulation.run()

    def seen(alarms: list[Alarm]) -> dict[str, float]:
        false = [alarm.state for alarm in alarms if alarm.time < killed_at]
        last = [alarm for alarm in alarms if alarm.node == VICTIM][-1]
        assert last.state is Health.FAILED, "the death was not reported"
        return {
            "failed": false.count(Health.FAILED) * 60 / MINUTES,
            "suspect": false.count(Health.SUSPECT) * 60 / MINUTES,
            "delay": max(0.0, last.time - killed_at),
        }

    return [seen(timeout.alarms), seen(tally.alarms)]


def alarms(bench: Bench) -> None:
    grid = bench.grid(alarms_run, [(radio,) for radio in RADIOS], SEEDS)
    rows = [
        [radio, name, *(shown(column(own, key)) for key in ("failed", "suspect", "delay"))]
        for (radio,), runs in grid.items()
        for name, own in zip(("plain timeout", "Fleetsense"), zip(*runs, strict=True), strict=True)
    ]
    header = [
        "Radio",
        "Detector",
        "False failed an hour",
        "False suspect an hour",
        "Death found (s)",
    ]
    bench.table(f"{ROBOTS} Burgers in the house for {MINUTES} minutes", header, rows)
