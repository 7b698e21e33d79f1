"""`report.html`: one page that needs nothing from outside, made from the result files."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from fleetsense.core.geometry import XY
from fleetsense.field import Field
from fleetsense.field.shapes import rings
from fleetsense.record.folder import ALARMS, EVENTS, REPORT, TRACK, read_summary, replace_file
from fleetsense.view.summary import headlines

_WIDTH = 1000
_TRACK_DETAIL = 3.0
"""In units of the drawing: finer steps of a track are left out."""
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f3c8d", "#8c6d31")


def write_report(folder: Path, field: Field) -> None:
    left, bottom, right, top = field.bounds
    scale = _WIDTH / max(right - left, top - bottom)

    def project(x: float | str, y: float | str) -> XY:
        return round((float(x) - left) * scale, 1), round((top - float(y)) * scale, 1)

    tracks: defaultdict[str, list[XY]] = defaultdict(list)
    ends: dict[str, XY] = {}
    for row in _rows(folder / TRACK):
        place = ends[row["robot"]] = project(row["x"], row["y"])
        track = tracks[row["robot"]]
        if not track or math.dist(place, track[-1]) >= _TRACK_DETAIL:
            track.append(place)

    summary = read_summary(folder)
    alarms = list(_rows(folder / ALARMS))
    health = {alarm["node"]: alarm["state"] for alarm in alarms}
    robots = [
        {
            "name": name,
            "colour": _COLOURS[index % len(_COLOURS)],
            "track": _svg_path([*tracks[name], ends[name]]),
            "end": ends[name],
            "health": health.get(name, "alive"),
            **figures,
        }
        for index, (name, figures) in enumerate(summary["robots"].items())
    ]
    pages = Environment(
        loader=PackageLoader("fleetsense.view", "."), autoescape=True, undefined=StrictUndefined
    )
    page = pages.get_template("report.html.jinja").render(
        summary=summary,
        headlines=headlines(summary),
        size=project(right, bottom),
        floor="".join(_svg_path(project(*xy) for xy in ring) + "Z" for ring in rings(field.free)),
        robots=robots,
        events=[row | {"at": project(row["x"], row["y"])} for row in _rows(folder / EVENTS)],
        alarms=alarms,
    )
    replace_file(folder / REPORT, page)


def _rows(path: Path) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file)


def _svg_path(points: Iterable[XY]) -> str:
    return "M" + " ".join(f"{x:g},{y:g}" for x, y in points)
