"""Both papers' experiments, and `scout` against central planners."""

import resource
import time

import numpy as np
from harness import Bench, ratio, shown
from places import HOUSE
from scipy.spatial import KDTree

from deploy import measures, papers
from fleetsense import Field, load_scenario, plan_posts, run_deployment

RADIUS, ROBOTS, RESTARTS, POSTS = 0.17, 7, 20, 10_000


def swap_search(squared: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Replaces one site at a time by the best of all places, until none helps."""
    sites, cost = rng.choice(len(squared), ROBOTS, replace=False), np.inf
    while True:
        for index in range(ROBOTS):
            costs = np.minimum(squared, squared[np.delete(sites, index)].min(axis=0)).mean(axis=1)
            sites[index] = costs.argmin()
        if costs.min() >= cost:
            return sites
        cost = costs.min()


def house(bench: Bench) -> None:
    field, rng = load_scenario(HOUSE).field, np.random.default_rng(0)
    space = field.roadmap(RADIUS).space
    floor = np.mgrid[0.1:17:0.33, 0.1:10:0.33].reshape(2, -1).T
    floor = floor[field.is_free(floor)]
    floor = floor[np.isfinite(field.distances([(8, 5)], floor, RADIUS)[0])]
    standing = floor[space.contains(floor)]
    squared = np.square(field.distances(standing, floor, RADIUS))

    def rms(posts):
        return np.sqrt(np.square(field.distances(posts, floor, RADIUS)).min(axis=0).mean())

    found = [swap_search(squared, rng) for _ in range(RESTARTS)]
    central = standing[min(found, key=lambda sites: squared[sites].min(axis=0).mean())]
    layouts, rows = {"central": central}, [["central swap search", f"{rms(central):.3f}", "1"]]
    for name in ("scout", "lloyd", "deed"):
        values = []
        for seed in bench.seeds(6):
            huddle = standing[np.random.default_rng(seed).integers(len(standing))]
            starts = standing[KDTree(standing).query(huddle, ROBOTS)[1]]
            result = run_deployment(name, field, starts, seed=seed, radius=RADIUS, most_rounds=150)
            layouts[name] = result.posts
            values.append(rms(result.posts))
        rows.append([name, shown(values, 3), shown(np.divide(values, rms(central)), 3)])
    bench.table("Seven robots in the house", ["Method", "RMS travel (m)", "Over central"], rows)
    with bench.figure("house", 3) as panels:
        for panel, name in zip(panels, layouts, strict=False):
            owners = field.distances(layouts[name], floor, RADIUS).argmin(axis=0)
            panel.scatter(*floor.T, c=owners, cmap="tab10", marker="s", s=14, vmin=0, vmax=9)
            panel.scatter(*layouts[name].T, color="black")
            panel.set(title=name, aspect="equal")


def large_plan(method: str, seed: int) -> dict[str, float]:
    field = Field.rectangle(5000, 5000)
    starts = np.random.default_rng(seed).uniform(0, 5000, (POSTS, 2))
    if method != "lloyd":
        # Loads the compiled kernel.
        plan_posts(Field.rectangle(500, 500), starts[:50] / 10)
    started = time.perf_counter()
    if method == "lloyd":
        posts, _ = measures.central_lloyd(starts, field, 1.0)
    elif method == "scout":
        posts, _ = plan_posts(field, starts)
    else:
        posts = run_deployment("scout", field, starts).posts
    return {
        "seconds": time.perf_counter() - started,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6,
        "metres": np.linalg.norm(posts - starts, axis=1).mean(),
        "cvt": measures.cvt_energy(posts, field),
    }


def large(bench: Bench) -> None:
    runs = {
        method: bench.map(large_plan, [(method, seed) for seed in bench.seeds(2)], alone=True)
        for method in ("lloyd", "scout", "scout, with its protocol")
    }

    def row(method):
        own, lloyd = ({k: papers.column(runs[m], k) for k in runs[m][0]} for m in (method, "lloyd"))
        plain = [np.mean(own[key]) for key in ("seconds", "megabytes", "metres")]
        speed, cvt = ratio(lloyd["seconds"], own["seconds"]), ratio(own["cvt"], lloyd["cvt"])
        return [method, *(f"{value:.1f}" for value in (*plain, speed.mean())), f"{cvt.mean():.3f}"]

    header = [
        "Method",
        "Seconds",
        "Peak MB",
        "Metres to a post",
        "Times faster",
        "CVT over Lloyd's",
    ]
    bench.table("10,000 posts", header, map(row, runs))


FROM_PAPERS = [papers.even, papers.alpha, papers.directional, papers.sizes, papers.obstacles]
EXPERIMENTS = [*FROM_PAPERS, house, large]
