"""The experiments of Chang 2006, chapter 4."""

import numpy as np
from harness import Bench, curve, ratio, shown
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from dispatch import workload
from dispatch.workload import JOULES, JOULES_PER_METRE, SITES, SIZE
from fleetsense import make_dispatcher
from fleetsense.dispatch.planners.centralsd import CentralSD
from fleetsense.dispatch.planners.clustering import cluster_events, k_means
from fleetsense.dispatch.planners.pair_matching import Competition
from fleetsense.dispatch.planning import Dispatcher

STATIC_RANGE = 80.0
POLICIES = {
    "hungarian": ("hungarian", {}),
    "centralsd, Eq. 2.1": ("centralsd", {}),
    "centralsd, Eq. 2.2": ("centralsd", {"objective": "remaining"}),
    "centralsd, Eq. 2.1, revisit": ("centralsd", {"revisit": True}),
    "centralsd, Eq. 2.2, revisit": ("centralsd", {"objective": "remaining", "revisit": True}),
    "gridsd, Eq. 2.1": ("gridsd", {}),
    "gridsd, Eq. 2.2": ("gridsd", {"objective": "remaining"}),
    "shortest": ("shortest", {}),
    "endurance": ("endurance", {}),
}
EVENT_COUNTS = (20, 40, 80, 120, 160)


def life(policy: str, hot: bool, scale: float, seed: int) -> workload.Life:
    name, settings = POLICIES[policy]
    return workload.live(make_dispatcher(name, workload.field(scale), **settings), seed, hot, scale)


def lifetime(bench: Bench) -> None:
    lives = bench.grid(life, [(p, hot, 1) for p in POLICIES for hot in (False, True)], 20)

    def rounds(policy, hot):
        return [life.rounds for life in lives[policy, hot, 1]]

    def tired(life):
        return next((n for n, share in enumerate(life.alive) if share < 1), life.rounds)

    bench.table(
        f"Whole rounds before the first unserved event, {len(bench.seeds(20))} seeds",
        [
            "Policy",
            "Uniform",
            "Over Hungarian",
            "Hot spots",
            "Over Hungarian",
            "First robot under 10%",
        ],
        [
            [
                policy,
                *(
                    text
                    for hot in (False, True)
                    for text in (
                        shown(rounds(policy, hot)),
                        shown(ratio(rounds(policy, hot), rounds("hungarian", hot)), 2),
                    )
                ),
                shown([tired(life) for life in lives[policy, False, 1]]),
            ]
            for policy in POLICIES
        ],
    )
    with bench.figure("lifetime", 2) as panels:
        for panel, hot in zip(panels, (False, True), strict=True):
            for policy in (p for p in POLICIES if "revisit" not in p):
                ends = np.sort(rounds(policy, hot))
                panel.step(
                    [0, *ends], np.linspace(100, 0, len(ends) + 1), where="post", label=policy
                )
            title = "Hot spots" if hot else "Uniform events"
            panel.set(xlabel="round", ylabel="fleets still serving every event (%)", title=title)


def _one_round(dispatcher, robots: int, events: int, seed: int):
    """The joules that each robot spends, and where the sites, robots and events are."""
    rng = np.random.default_rng(seed)
    sites, starts = workload.places(rng, SITES), workload.places(rng, robots)
    chosen = sites[rng.choice(SITES, events, replace=False)]
    # Batteries that limit nothing, as in the thesis' single rounds.
    routes = dispatcher.plan(starts, 10 * JOULES, chosen).routes
    metres = [
        workload.arrivals(s, chosen[r])[-1] if r else 0 for s, r in zip(starts, routes, strict=True)
    ]
    return JOULES_PER_METRE * np.array(metres), sites, starts, chosen


def spending(name: str, count: int, seed: int) -> np.ndarray:
    return _one_round(make_dispatcher(name, workload.field()), count, count, seed)[0]


def balance(bench: Bench) -> None:
    names = ("hungarian", "centralsd", "gridsd")
    joules = bench.grid(spending, [(n, count) for n in names for count in EVENT_COUNTS], 20)
    measures = {"mean": np.mean, "standard deviation": np.std}

    def sample(name, count, measure):
        return measure(joules[name, count], axis=1)

    bench.table(
        "Joules a robot in one round, with as many robots as events",
        ["Events", *(f"{name}: {word}" for word in measures for name in names)],
        [
            [count, *(shown(sample(n, count, m), 0) for m in measures.values() for n in names)]
            for count in EVENT_COUNTS
        ],
    )
    with bench.figure("balance", 2) as panels:
        for panel, (word, measure) in zip(panels, measures.items(), strict=True):
            for name in names:
                curve(panel, EVENT_COUNTS, [sample(name, c, measure) for c in EVENT_COUNTS], name)
            panel.set(xlabel="events, and robots", ylabel=f"{word} of energy (J)")


def packets(robots: int, events: int, alpha: float, beta: int, seed: int) -> dict[str, float]:
    """Transmissions in one round, each message on its shortest way over the static sensors."""
    dispatcher = make_dispatcher("gridsd", workload.field(), alpha=alpha, beta=beta)
    _, sites, starts, chosen = _one_round(dispatcher, robots, events, seed)
    hops = shortest_path(cdist(sites, sites) <= STATIC_RANGE, unweighted=True)
    grid, traffic = dispatcher.algorithm.grid, dispatcher.algorithm.traffic

    def nearest(places):
        return cdist(places, sites).argmin(axis=1)

    heads, server = nearest([grid.centre(cell) for cell in grid.cells]), nearest([SIZE / 2])[0]
    between_heads = hops[tuple(heads[np.array(traffic.messages) - 1].T)].sum()
    # Every robot and event reports; a robot with an event gets an order, and confirms it.
    to_robots = hops[server, nearest(starts)] + 1
    central = to_robots.sum() + hops[server, nearest(chosen)].sum()
    ordered = min(robots, events)
    return {
        "gridsd": between_heads + robots + events + 2 * (ordered + traffic.declined),
        "centralsd": central + 2 * ordered * to_robots.mean(),
        "discovery": np.mean(traffic.discovery),
        "declined": traffic.declined,
    }


def messages(bench: Bench) -> None:
    counts = bench.grid(packets, [(count, count, 30, 2) for count in EVENT_COUNTS], 10)
    columns = ("centralsd", "gridsd", "declined")
    bench.table(
        "Transmissions in one round",
        ["Events, and robots", "centralsd", "gridsd", "Bookings declined"],
        [
            [case[0], *(shown([r[c] for r in rs], 0) for c in columns)]
            for case, rs in counts.items()
        ],
    )
    with bench.figure("messages") as (panel,):
        for name in columns[:2]:
            curve(panel, EVENT_COUNTS, [[r[name] for r in rs] for rs in counts.values()], name)
        panel.set(xlabel="events, and robots", ylabel="transmissions")


def alpha_beta(bench: Bench) -> None:
    alphas, betas = (20, 30, 50, 75), (1, 2, 3, 4)
    counts = bench.grid(packets, [(50, 50, a, b) for a in alphas for b in betas], 10)

    def sample(alpha, beta, key):
        return [result[key] for result in counts[50, 50, alpha, beta]]

    bench.table(
        "GridSD with 50 robots and 50 events: transmissions; robots found for each event",
        ["alpha", *(f"beta {beta}" for beta in betas)],
        [
            [
                a,
                *(
                    f"{shown(sample(a, b, 'gridsd'), 0)}; {shown(sample(a, b, 'discovery'))}"
                    for b in betas
                ),
            ]
            for a in alphas
        ],
    )
    with bench.figure("alpha_beta", 2) as panels:
        labels = {"gridsd": "transmissions", "discovery": "discovery ratio"}
        for panel, (key, label) in zip(panels, labels.items(), strict=True):
            for beta in betas:
                curve(panel, alphas, [sample(a, beta, key) for a in alphas], f"beta {beta}")
            panel.set(xlabel="alpha (m)", ylabel=label)


def _grouped(labels):
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


GROUPINGS = {
    "random groups": lambda xy, _, count, rng: _grouped(rng.permutation(len(xy)) % count),
    "K-means": lambda xy, _, count, rng: _grouped(k_means(xy, count, rng)),
    "K-means, split and merge": cluster_events,
}


def clustered(grouping: str, events: int, seed: int) -> np.ndarray:
    algorithm = CentralSD("consumed", 2.0, np.random.default_rng(seed), cluster=GROUPINGS[grouping])
    dispatcher = Dispatcher(algorithm, workload.field().roadmap(), JOULES_PER_METRE)
    return _one_round(dispatcher, 20, events, seed)[0]


def clustering(bench: Bench) -> None:
    counts = EVENT_COUNTS[1:]
    joules = bench.grid(clustered, [(g, count) for g in GROUPINGS for count in counts], 20)
    bench.table(
        "Joules a robot in one round with 20 robots: mean; most",
        ["Events", *GROUPINGS],
        [
            [
                c,
                *(
                    "; ".join(shown(m(joules[g, c], axis=1), 0) for m in (np.mean, np.max))
                    for g in GROUPINGS
                ),
            ]
            for c in counts
        ],
    )
    with bench.figure("clustering") as (panel,):
        for name in GROUPINGS:
            curve(panel, counts, [np.mean(joules[name, c], axis=1) for c in counts], name)
        panel.set(xlabel="events for 20 robots", ylabel="mean energy (J)")


def competition(delta: float, seed: int) -> tuple[int, float]:
    rng = np.random.default_rng(seed)
    joules = JOULES_PER_METRE * cdist(workload.places(rng, 50), workload.places(rng, 50))
    contest = Competition(joules, delta)
    spent = [joules[pair] for pair in contest.run().items()]
    return contest.redundant_raises, np.mean(spent) * np.std(spent) / 1000


def delta(bench: Bench) -> None:
    deltas = (0.25, 0.5, 1, 2, 4, 8, 16)
    results = [np.array(r).T for r in bench.grid(competition, [(d,) for d in deltas], 200).values()]
    labels = ["Redundant raises", "Mean times deviation (1,000 J²)"]
    rows = [[d, *map(shown, result)] for d, result in zip(deltas, results, strict=True)]
    bench.table("PairMatching with 50 robots and 50 events", ["delta", *labels], rows)
    with bench.figure("delta", 2) as panels:
        for index, (panel, label) in enumerate(zip(panels, labels, strict=True)):
            curve(panel, deltas, [result[index] for result in results])
            panel.set(xlabel="delta", ylabel=label, xscale="log")
