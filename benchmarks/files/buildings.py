"""Whole buildings against a small house. MAPS names a folder with clones of their repositories."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml
from harness import Bench
from PIL import Image

from files.cost import cost
from fleetsense import Field
from fleetsense.field import Roadmap
from fleetsense.field.nav2_map import read_nav2_map
from fleetsense.field.space import Space

REPOSITORIES = (
    "aws-robotics/aws-robomaker-small-house-world, ipa320/cob_environments, utexas-bwi/bwi_common"
)
HOUSE = "turtlebot3_waffle_pi/map.yaml"
BUILDINGS = {
    "Gates Dell Complex, floor 2": "real/2/2.yaml",
    "Gates Dell Complex, floor 3": "real/3/3.yaml",
    "Intel lab": "intel.yaml",
    "Production plant": "ipa-production-plant/map.yaml",
    "Car park": "izs-carpark-top/map.yaml",
    "Campus": "izs-campus/map.yaml",
}
CLEARANCE = 0.17
MOST_EXACT_CORNERS = 20_000
"""The exact graph takes minutes beyond this, so ways are compared in a part of the map."""


def find(name: str) -> Path:
    found = os.environ.get("MAPS") and next(Path(os.environ["MAPS"]).rglob(name), None)
    if not found:
        sys.exit(f"{name} is missing; clone {REPOSITORIES} into a folder, and name it as MAPS=DIR")
    return found.absolute()


def costs(path: Path, folder: Path, runs: int) -> np.ndarray:
    """The medians of check's CPU, sim's CPU, and the peak memory of either."""
    keys = {"field": {"map": str(path)}, "robots": {"count": 4}, "events": {"rate": 0.1}}
    (folder / "s.yaml").write_text(yaml.safe_dump(keys | {"duration": 60}))
    rows = []
    for _ in range(runs):
        check = cost("check", folder / "s.yaml")
        sim = cost("sim", folder / "s.yaml", "--out", folder / "out")
        assert check.code == sim.code == 0, sim.said
        rows.append([check.seconds, sim.seconds, max(check.megabytes, sim.megabytes)])
    return np.median(rows, axis=0)


def stretch(field: Field) -> list[str]:
    """Against the full visibility graph, on the free space as GEOS shrinks it in one piece."""
    ours, plain = field.roadmap(CLEARANCE), Space(field.free, CLEARANCE)
    rng = np.random.default_rng(0)
    is_a_part = len(plain.shape.wkb) / 16 > MOST_EXACT_CORNERS
    if is_a_part:
        middle = np.array(plain.shape.centroid.coords[0])
        ours, plain = ours.around(middle, 40), plain.around(middle, 40)
    exact = Roadmap(plain, ours.reach)
    exact.is_exact = True
    places = plain.random_places(2000, rng)
    starts, others = places[:20], places[20:]
    near = [others[np.argsort(np.hypot(*(others - start).T))[:5]] for start in starts]
    best, found = (way.distances(starts, np.vstack([others[:100], *near])) for way in (exact, ours))
    ratios = found[np.isfinite(best)] / best[np.isfinite(best)]
    return [f"{ratios.mean():.4f}" + " (a part)" * is_a_part, f"{ratios.max():.3f}"]


def enlarged(path: Path, folder: Path, times: int) -> Path:
    """A real floor, repeated to fill 4,000 cells a side. Only the first copy can be reached."""
    keys = yaml.safe_load(path.read_text())
    with Image.open(path.parent / keys["image"]) as picture:
        cells = np.tile(np.asarray(picture), (times, times))[:4000, :4000]
    Image.fromarray(cells).save(folder / "large.pgm")
    (folder / "large.yaml").write_text(yaml.safe_dump(keys | {"image": "large.pgm"}))
    return folder / "large.yaml"


def buildings(bench: Bench) -> None:
    rows, runs = [], max(1, len(bench.seeds(4)) - 1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        maps = {title: find(file) for title, file in BUILDINGS.items()}
        maps["The plant, tiled"] = enlarged(maps["Production plant"], folder, 3)
        house = costs(find(HOUSE), folder, 3)
        for title, path in maps.items():
            check, sim, memory = costs(path, folder, runs)
            source = read_nav2_map(path)
            size = " by ".join(f"{side:,}" for side in source.free.shape[::-1])
            area = f"{source.free.sum() * source.resolution**2:,.0f}"
            ratios = f"{check / house[0]:.1f}", f"{sim / house[1]:.1f}"
            rows.append([title, size, area, *ratios, f"{memory:.0f}"])
    title = f"CPU over the small house's ({house[0]:.2f} s and {house[1]:.2f} s, {house[2]:.0f} MB)"
    bench.table(title, ["Map", "Cells", "Floor (m²)", "check", "sim", "MB"], rows)


def ways(bench: Bench) -> None:
    rows = [[title, *stretch(Field.from_map(find(file)))] for title, file in BUILDINGS.items()]
    bench.table("Length of ways over the shortest", ["Map", "Mean", "Worst"], rows)
