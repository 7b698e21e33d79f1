"""The scenario's `patrol` section."""

import numpy as np

from fleetsense.core.geometry import to_xy
from fleetsense.core.yaml_file import Schema, YamlFile, numbers
from fleetsense.deploy.patrol.checkpoints import MOST_POINTS, PatrolSettings
from fleetsense.deploy.settings import PATROL
from fleetsense.field import Roadmap

PATROL_KEYS: Schema = {
    "points": {
        "type": "array",
        "items": numbers(2, 2, "[x, y] in metres"),
        "minItems": 1,
        "maxItems": MOST_POINTS,
        "description": "the places to visit, in any order; leave it out for the whole floor",
    },
    "spacing": {
        "type": "number",
        "minimum": 0.5,
        "maximum": 1e6,
        "description": "metres between the points that stand for the whole floor",
    },
    "reach": {
        "type": "number",
        "minimum": 0.1,
        "maximum": 1e6,
        "description": "metres from a point within which a robot visits it",
    },
}


def read_patrol(file: YamlFile, roadmap: Roadmap) -> PatrolSettings:
    spec = file.data.get("patrol", {})
    if "points" in spec and "spacing" in spec:
        raise file.error(["patrol", "spacing"], "is for the whole floor; remove it, or the points")
    points = np.reshape(np.array(spec.get("points", []), dtype=float), (-1, 2))
    for index in np.flatnonzero(np.isinf(roadmap.enter(points)[1]))[:1]:
        x, y = roadmap.space.clamp(points[index])
        cure = f"the nearest place that one can reach is [{x:.2f}, {y:.2f}]"
        raise file.error(["patrol", "points", int(index)], f"no robot can get there; {cure}")
    algorithm = file.data.get("deploy", {}).get("algorithm", "")
    if spec and algorithm.lower() != PATROL and not file.is_changed("deploy", "algorithm"):
        cure = "add deploy: {algorithm: patrol}"
        file.warnings.append(f"{file.locate(['patrol'])}: has no effect; {cure}")
    sizes = {key: float(spec[key]) for key in ("spacing", "reach") if key in spec}
    return PatrolSettings(tuple(map(to_xy, points)), **sizes)
