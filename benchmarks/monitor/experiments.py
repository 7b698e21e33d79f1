"""The experiments of Liu 2010, section 4.6, and what our additions bring."""

import resource
import time

import numpy as np
from harness import Bench, curve, ratio, shown
from places import scenario_in

from fleetsense.core.health import Alarm, Health
from fleetsense.core.radio import RadioSettings
from fleetsense.core.state import Activity
from fleetsense.monitor import MonitorSettings
from fleetsense.monitor.link_model import MarkovLink
from fleetsense.sim.mission import Simulation
from fleetsense.sim.monitoring import MonitoringSimulation
from monitor import networks
from monitor.networks import PLAIN

NODES, PERIODS = 1000, 40
SCHEMES = {
    "one poller": {"pollers": 1, **PLAIN},
    "two pollers": PLAIN,
    "+ overhearing": {"probe": False},
    "+ probes": {},
}


def column(runs: list[dict], key: str) -> list[float]:
    return [run[key] for run in runs]


def scheme_run(scheme: str, links: str, window: int, seed: int) -> dict[str, float]:
    places, radio = networks.places(NODES, seed), networks.radio(links)
    simulation = MonitoringSimulation(places, networks.settings(**SCHEMES[scheme]), radio, seed)
    return networks.false_alarms(simulation, window, PERIODS, start=12)


def false_alarms(bench: Bench) -> None:
    names, settings = list(SCHEMES), [("chapter", 2), ("bursty", 2), ("chapter", 4)]
    with bench.figure("false_alarms", len(settings)) as panels:
        for panel, (links, window) in zip(panels, settings, strict=True):
            runs = list(
                bench.grid(scheme_run, [(name, links, window) for name in names], 3).values()
            )
            rates, hops = (
                [column(r, key) for r in runs] for key in ("false alarms", "packet-hops")
            )
            rows = [
                [name, shown(rate, 3), shown(100 * (1 - ratio(rate, rates[0]))), shown(hop, 3)]
                for name, rate, hop in zip(names, rates, hops, strict=True)
            ]
            title = f"{links} links, T_d = {window}t"
            header = ["Scheme", "Silent windows (%)", "Fewer (%)", "Packets a node a period"]
            bench.table(title, header, rows)
            curve(panel, names, rates)
            panel.lines[0].set_linestyle("")
            panel.set(title=title, ylabel="silent windows (%)")
            panel.tick_params(axis="x", labelrotation=25)


def formulas(bench: Bench) -> None:
    link, hops = MarkovLink.of(0.1, networks.OUTAGES["chapter"]), range(1, 7)
    with bench.figure("formulas") as (panel,):
        for periods, pollers in ((1, 1), (2, 1), (2, 2), (4, 1), (4, 2)):
            rates = [link.false_alarms(h, periods, pollers) for h in hops]
            panel.semilogy(hops, rates, marker="o", label=f"T_d = {periods}t, {pollers} pollers")
        panel.set(xlabel="hops to the poller", ylabel="false alarm rate")


def election_run(election: str, k1: float, rho: float, label: str, seed: int) -> dict[str, float]:
    return networks.elect(NODES, seed, election=election, k1=k1, rho=rho, label_within=label)


def elections(bench: Bench) -> None:
    k1s, rhos = (1, 1.3, 1.6, 2), (0.1, 0.25, 0.4)
    cases = [("deterministic", k1, 0, "k1") for k1 in k1s] + [("deterministic", 1, 0, "k2")]
    cases += [("hybrid", 1, rho, "k1") for rho in rhos] + [("hybrid", 2, 0.1, "k1")]
    runs = bench.grid(election_run, [*cases, ("randomised", 1, 0.2, "k2")], 4)

    def saved(case):
        plain = runs["deterministic", case[1], 0, "k1"]
        return shown(100 * (1 - ratio(column(runs[case], "ballots"), column(plain, "ballots"))))

    keys = list(runs[cases[0]][0])
    bench.table(
        "Elections among 1,000 nodes; the last two columns are per cent of pollees",
        ["Election", "k1", "rho", "Labels within", "Ballots saved (%)", *keys],
        [
            [*case, saved(case) * (case[0] == "hybrid"), *(shown(column(rs, key)) for key in keys)]
            for case, rs in runs.items()
        ],
    )
    with bench.figure("elections", 2) as (left, right):
        curve(left, k1s, [column(runs["deterministic", k1, 0, "k1"], "pollers") for k1 in k1s])
        curve(right, rhos, [column(runs["hybrid", 1, rho, "k1"], "ballots") for rho in rhos])
        left.set(xlabel="k1", ylabel="pollers")
        right.set(xlabel="rho", ylabel="ballots of the hybrid election")


def bereaved_run(reelect: bool, seed: int) -> float:
    chosen = networks.settings(reelect=reelect, **PLAIN)
    simulation = MonitoringSimulation(
        networks.places(NODES, seed), chosen, networks.radio("chapter"), seed
    )
    simulation.network.run_before(8)
    for index, name in enumerate(simulation.pollers):
        simulation.network.hosts[name].alive = index % 5 >= 2
    return networks.false_alarms(simulation, 2, 20, start=26)["false alarms"]


def reelection(bench: Bench) -> None:
    runs = bench.grid(bereaved_run, [(False,), (True,)], 3)
    rows = [[reelect, shown(rates, 2)] for (reelect,), rates in runs.items()]
    bench.table("After 40% of the pollers have died", ["Re-election", "Silent windows (%)"], rows)


def house_run(seed: int) -> dict[str, float]:
    """Twelve robots deploy and visit events. Two die at once, and later a poller and another."""
    keys = {"robots": {"count": 12}, "radio": {"range": 12, "loss": 0.2}, "events": {"rate": 0.1}}
    scenario = scenario_in("house", **keys, duration=480, seed=seed)
    alarms, killed, rng = [], {}, np.random.default_rng(seed)
    simulation = Simulation(scenario, lambda m: alarms.append(m) if isinstance(m, Alarm) else None)

    def kill_two():
        hosts = [simulation.network.hosts[name] for name in scenario.starts if name not in killed]
        rng.shuffle(hosts)
        hosts.sort(key=lambda host: not host.protocols[1].election.is_poller)
        for host in (hosts[0], hosts[-1]):
            simulation.kill(host.name)
            killed[host.name] = simulation.network.now

    for moment in rng.uniform((60, 260), (200, 400)):
        simulation.network.at(moment, kill_two)
    while not simulation.finished:
        simulation.step()
    failed = [alarm for alarm in alarms if alarm.state is Health.FAILED]
    delays = [
        min((a.time - at for a in failed if a.node == name and a.time > at), default=np.inf)
        for name, at in killed.items()
    ]
    return {
        "slowest": max(delays),
        "false": sum(a.time < killed.get(a.node, np.inf) for a in failed),
    }


def day_run(hours: float, seed: int) -> dict[str, float]:
    """Twelve points that wander through a floor of 18.5 by 11 m at a Burger's speed."""
    rng, size = np.random.default_rng(seed), np.array([18.5, 11.0])
    places, goals = rng.uniform(0, size, (2, 12, 2))
    simulation = MonitoringSimulation(
        places, MonitorSettings(), RadioSettings(12, 0.2), seed, (5, 5), Activity.EVENT
    )
    hosts = [simulation.network.hosts[name] for name in simulation.monitors]
    for now in range(2, int(3600 * hours), 2):
        gaps = np.linalg.norm(goals - places, axis=1, keepdims=True)
        places += (goals - places) * np.minimum(1, 0.44 / gaps)
        goals = np.where(gaps < 0.5, rng.uniform(0, size, (12, 2)), goals)
        for host, place in zip(hosts, places.tolist(), strict=True):
            simulation.network.move(host, tuple(place))
        simulation.network.run_before(now)
    states = [alarm.state for alarm in simulation.alarms]
    return {"failed": states.count(Health.FAILED), "suspect": states.count(Health.SUSPECT)}


def robots(bench: Bench) -> None:
    (runs,) = bench.grid(house_run, [()], 4).values()
    row = [4 * len(runs), f"{max(column(runs, 'slowest')):.1f}", sum(column(runs, "false"))]
    header = ["Deaths", "Slowest found (s)", "Living robots declared failed"]
    bench.table(f"Twelve robots in the house for 8 minutes, {len(runs)} seeds", header, [row])


def day(bench: Bench) -> None:
    (figures,) = bench.map(day_run, [(24, 0)])
    bench.table(
        "Alarms on twelve living nodes that wander for a day", list(figures), [figures.values()]
    )


def size_run(count: int) -> dict[str, float]:
    def megabytes():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6

    side, before, started = (count / networks.DENSITY) ** 0.5, megabytes(), time.process_time()
    places = networks.places(count, 0, side)
    simulation = MonitoringSimulation(
        places, MonitorSettings(), RadioSettings(1.0, 0.05), base=(side / 2, side / 2)
    )
    simulation.network.run_before(8)
    heard = sum(node.condition.health is Health.ALIVE for node in simulation.sink.overview(8).nodes)
    return {"seconds": time.process_time() - started, "MB": megabytes() - before, "heard": heard}


def scale(bench: Bench) -> None:
    small, large = bench.map(size_run, [(1000,), (10_000,)], alone=True)
    rows = [
        [key, *(f"{v:.1f}" for v in (small[key], large[key], large[key] / small[key]))]
        for key in small
    ]
    bench.table("Eight simulated seconds, sink included", ["", "1,000", "10,000", "Ratio"], rows)


EXPERIMENTS = [false_alarms, formulas, elections, reelection, robots, day, scale]
