"""The experiments of Song 2014, section 6, and of Li 2016, section 7."""

from dataclasses import replace

import numpy as np
from harness import Bench, curve, ratio, shown
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from deploy import measures
from deploy.measures import KILOMETRE
from fleetsense import Ellipse, Field, gaussians, run_deployment

FLOOR = "full knowledge"
EVEN = {
    "lloyd": ("lloyd", {"tolerance": 1.0}),
    "lloyd-0.8": ("lloyd-alpha", {"tolerance": 1.0}),
    "deed": ("deed", {"tolerance": 1.0}),
    "scout": ("scout", {}),
}
DIRECTIONAL = ("crmc", "srmc", "srmc-minimax", "scout")


def even_run(scenario: str, method: str, loss: float, alpha: float, seed: int) -> dict[str, float]:
    field, starts, radio_range = measures.stripes(scenario, seed)
    if method == FLOOR:
        posts, _ = measures.central_lloyd(starts, field, 1.0)
        posts = posts[linear_sum_assignment(cdist(starts, posts))[1]]
        figures = measures.effort(np.stack([starts, posts], axis=1), 0) | {"converged": 1}
    else:
        name, settings = EVEN[method]
        result = run_deployment(
            name, field, starts, radio_range, loss, seed, alpha=alpha, **settings
        )
        figures = measures.effort(result.stops, result.messages) | {"converged": result.converged}
        posts = result.posts
    return figures | {"cvt": measures.cvt_energy(posts, field)}


def column(runs: list[dict], key: str) -> list[float]:
    return [run[key] for run in runs]


def even(bench: Bench) -> None:
    with bench.figure("even", 3) as panels:
        settings = (("I", 0.0, 10), ("II", 0.0, 20), ("II", 0.1, 20))
        for panel, (scenario, loss, seeds) in zip(panels, settings, strict=True):
            cases = [(scenario, method, loss, 0.8) for method in (*EVEN, FLOOR)]
            runs = {
                case[1]: results for case, results in bench.grid(even_run, cases, seeds).items()
            }
            title = f"Scenario {scenario}, {loss:.0%} lost, {len(runs['lloyd'])} seeds"
            header = [
                "Method",
                "Metres",
                "Steps",
                "Messages",
                "Energy",
                "Saved (%)",
                "CVT over Lloyd's",
            ]
            bench.table(title, [*header, "Converged"], [_even_row(m, runs) for m in runs])
            curve(panel, runs, [column(results, "energy") for results in runs.values()])
            panel.lines[0].set_linestyle("")
            panel.set(title=title, ylabel="unified energy for each sensor", ylim=(0, None))
            panel.tick_params(axis="x", labelrotation=20)


def _even_row(method: str, runs: dict[str, list[dict]]) -> list[str]:
    own, lloyd = runs[method], runs["lloyd"]
    energy, cvt = (ratio(column(own, key), column(lloyd, key)) for key in ("energy", "cvt"))
    return [
        method,
        *(shown(column(own, key), digits) for key, digits in (("distance", 1), ("steps", 2))),
        *(shown(column(own, key), 0) for key in ("messages", "energy")),
        shown(100 * (1 - energy)),
        shown(cvt, 3),
        f"{sum(column(own, 'converged'))} of {len(own)}",
    ]


def alpha(bench: Bench) -> None:
    alphas = (0.2, 0.4, 0.6, 0.8, 1.0)
    runs = list(bench.grid(even_run, [("II", "lloyd-0.8", 0.0, a) for a in alphas], 10).values())
    keys = ("distance", "steps")
    rows = [
        [a, *(shown(column(r, key)) for key in keys)] for a, r in zip(alphas, runs, strict=True)
    ]
    bench.table("Lloyd-alpha in scenario II", ["alpha", "Metres", "Steps"], rows)
    with bench.figure("alpha", 2) as panels:
        for panel, key in zip(panels, keys, strict=True):
            curve(panel, alphas, [column(results, key) for results in runs])
            panel.set(xlabel="alpha", ylabel=f"{key} for each sensor")


def directional_run(name: str, count: int, c: float, ranges_only: bool, seed: int) -> dict:
    starts, headings, sensor, radio_range = measures.corner(count, seed)
    sensor = replace(sensor, c=c)
    result = run_deployment(
        *(name, KILOMETRE, starts, radio_range, 0.0, seed),
        sensor=sensor,
        headings=headings,
        ranges_only=ranges_only,
    )
    covered = measures.coverage(KILOMETRE, result.posts, result.headings, sensor)
    return measures.effort(result.stops, result.messages) | {
        "share": covered / measures.bound(KILOMETRE, count, sensor),
        "rounds": result.rounds,
        "converged": result.converged,
        "layout": (result.posts, result.headings, sensor),
    }


def _directional_table(bench: Bench, title: str, runs: dict[tuple, list[dict]]) -> None:
    header = ["Method", "Sensors", "c", "Share of the bound", "Metres", "Rounds", "Converged"]
    rows = [
        [
            name + ", ranges only" * ranges_only,
            count,
            c,
            shown(column(results, "share"), 4),
            *(shown(column(results, key), 0) for key in ("distance", "rounds")),
            f"{sum(column(results, 'converged'))} of {len(results)}",
        ]
        for (name, count, c, ranges_only), results in runs.items()
    ]
    bench.table(title, header, rows)


def directional(bench: Bench) -> None:
    runs = bench.grid(directional_run, [(name, 100, 1, False) for name in DIRECTIONAL], 4)
    _directional_table(bench, "From a corner of a square kilometre", runs)
    with bench.figure("directional", len(runs)) as panels:
        for panel, (case, results) in zip(panels, runs.items(), strict=True):
            _draw(panel, case[0], KILOMETRE, *results[0]["layout"])


def sizes(bench: Bench) -> None:
    counts = (20, 40, 60)
    cases = [(name, count, 1, False) for count in counts for name in DIRECTIONAL]
    cases += [(name, 20, c, False) for c in (2, 4) for name in DIRECTIONAL]
    cases += [(name, 20, 1, True) for name in DIRECTIONAL[:2]]
    runs = bench.grid(directional_run, cases, 3)
    _directional_table(bench, "Other fleet sizes and attenuations", runs)
    with bench.figure("sizes", 2) as panels:
        labels = {"share": "share of the bound", "distance": "metres for each sensor"}
        for panel, (key, label) in zip(panels, labels.items(), strict=True):
            for name in DIRECTIONAL:
                curve(panel, counts, [column(runs[name, n, 1, False], key) for n in counts], name)
            panel.set(xlabel="sensors", ylabel=label)


HOLES = [[(250, 500), (450, 500), (450, 750), (250, 750)], [(600, 150), (800, 250), (650, 420)]]
PEAKS = [(750, 750, 180, 1.0), (200, 200, 150, 0.6)]


def obstacle_run(name: str, seed: int) -> dict:
    field, importance = Field.rectangle(1000, 1000, HOLES), gaussians(PEAKS, floor=0.1)
    starts, headings, sensor, radio_range = measures.corner(40, seed)
    wants = {"sensor": sensor, "headings": headings, "importance": importance}
    result = run_deployment(name, field, starts, radio_range, 0.0, seed, **wants)
    layout = result.posts, result.headings, sensor
    return {"coverage": measures.coverage(field, *layout, importance) / 1e6, "layout": layout}


def obstacles(bench: Bench) -> None:
    runs = bench.grid(obstacle_run, [(name,) for name in DIRECTIONAL], 4)
    rows = [[name, shown(column(results, "coverage"), 3)] for (name,), results in runs.items()]
    bench.table(
        "40 sensors among obstacles, with two peaks of importance",
        ["Method", "Coverage (km²)"],
        rows,
    )
    with bench.figure("obstacles", len(runs)) as panels:
        for panel, ((name,), results) in zip(panels, runs.items(), strict=True):
            _draw(panel, name, Field.rectangle(1000, 1000, HOLES), *results[0]["layout"])


def _draw(panel, title: str, field: Field, posts, headings, sensor: Ellipse) -> None:
    for ring in (field.free.exterior, *field.free.interiors):
        panel.plot(*ring.xy, color="black", linewidth=1)
    angles = np.linspace(0, 2 * np.pi, 40)
    outline = np.cos(angles) / sensor.a + 1j * np.sin(angles) / sensor.b
    for post, heading in zip(posts, headings, strict=True):
        points = complex(*post) + outline * np.exp(1j * heading)
        panel.fill(points.real, points.imag, alpha=0.35, color="tab:blue")
    panel.set(title=title, aspect="equal")
