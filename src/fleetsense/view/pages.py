"""What the dashboard and the report share: templates, and the scene that they draw."""

import math
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from fleetsense.field.shapes import rings
from fleetsense.scenario import Scenario
from fleetsense.view.closures import zones


def asset(name: str) -> str:
    """`view.js` comes with every script in `layers/`."""
    web = files("fleetsense.view") / "web"
    layers = (web / "layers").iterdir() if name == "view.js" else ()
    scripts = sorted((s for s in layers if s.name.endswith(".js")), key=lambda s: s.name)
    return "".join(part.read_text(encoding="utf-8") for part in (web / name, *scripts))


def render(template: str, **values: Any) -> str:
    loader = PackageLoader("fleetsense.view", "web")
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return pages.get_template(template).render(asset=lambda name: Markup(asset(name)), **values)


def scene(scenario: Scenario) -> dict[str, Any]:
    return {
        "name": scenario.path.name,
        "bounds": scenario.field.bounds,
        "floor": [np.round(ring, 3).tolist() for ring in rings(scenario.field.free)],
        "zones": zones(scenario),
        "measures": bool(scenario.measurements),
        "captures": [name for name, spec in scenario.captures.items() if not spec.always],
        "docks": scenario.docks,
        "obstacles": [
            {
                "outline": np.round(obstacle.shape.exterior.coords, 3).tolist(),
                "since": obstacle.since,
                "until": obstacle.until if math.isfinite(obstacle.until) else None,
            }
            for obstacle in scenario.obstacles
        ],
        "base": scenario.base,
        "radius": scenario.robots.body.radius,
        "models": {
            name: {"model": own.model, "radius": own.radius}
            for name, own in scenario.everyone.profiles.items()
        },
        "reach": (1 / scenario.robot_sensor.a, 1 / scenario.robot_sensor.b),
        "sensorRange": scenario.sensors.range if scenario.detects else 0,
    }
