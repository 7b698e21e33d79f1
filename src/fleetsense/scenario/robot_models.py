"""The scenario's `models` section: robots of the user's own."""

import re
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from fleetsense.core.errors import suggest
from fleetsense.core.settings import SettingError, declared
from fleetsense.core.yaml_file import Place, Schema, YamlFile
from fleetsense.measurements.settings import Quantity
from fleetsense.robot.model import MODELS, OF_A_MODEL, Model, RobotSettings, Topics

_NAME = re.compile(r"[a-z][a-z0-9_]{0,59}")
_ROS_PATH = re.compile(r"[A-Za-z]\w*(/[A-Za-z]\w*)*", re.ASCII)
_ESSENTIAL = ("radius", "max_speed", "max_turn_rate", "capacity")
_PLAIN: dict[str, Any] = {"full_percentage": 1.0, "lidar_range": 3.5, "base_frame": "base_link"}
"""What a model with no `based_on` has, unless it says otherwise."""


def _number(description: str, least: float, most: float) -> Schema:
    return {"type": "number", "minimum": least, "maximum": most, "description": description}


BODY_KEYS: Schema = {
    "based_on": {"type": "string", "description": "a built-in model, or one listed above"},
    "radius": _number("metres; of the circle that it sweeps as it turns on the spot", 0.05, 0.5),
    "max_speed": _number("metres a second", 0.05, 1.0),
    "max_turn_rate": _number("radians a second", 0.3, 6.0),
    "capacity": _number("usable joules; a watt-hour is 3,600", 100.0, 1e12),
    "full_percentage": _number("what battery_state reports when full", 0.01, 1e6),
    "cutoff_percent": _number("the reported charge, in percent, that counts as empty", 0.0, 80.0),
    "lidar_range": _number("metres", 1.0, 100.0),
    "base_frame": {"type": "string", "description": "such as base_link"},
    "has_timeout": {"type": "boolean", "description": "whether it stops when commands cease"},
    "topics": {
        "type": "object",
        "properties": {spec.name: {"type": "string"} for spec in fields(Topics)},
        "required": [],
        "additionalProperties": False,
        "description": "in the robot's namespace, such as {cmd_vel: base/cmd_vel}",
    },
}
CARRIES: Schema = {
    "type": ["array", "string"],
    "items": {"type": "string"},
    "description": "the sensors that an event can ask it for, such as [thermal, gas]",
}
_DEFAULTS = {spec.name: spec.default for spec in declared(RobotSettings)}


def robot_values(given: dict[str, Any]) -> dict[str, Any]:
    """The robot's settings among these keys, in the types that ROS parameters need."""

    def convert(key: str, value: Any) -> Any:
        if key == "carries":
            return value if isinstance(value, str) else ", ".join(value)
        kind: Any = type(_DEFAULTS[key])
        return value.lower() if kind is str else kind(value)

    return {key: convert(key, value) for key, value in given.items() if key in _DEFAULTS}


def measured_by_carriers(
    file: YamlFile, quantities: Mapping[str, Quantity], robots: Mapping[str, RobotSettings]
) -> dict[str, Quantity]:
    """Of the robots, only those that carry a quantity's sensor measure it, if any does."""
    settled = dict(quantities)
    for name, quantity in quantities.items():
        carriers = [robot for robot, own in robots.items() if name in own.sensors]
        if not carriers:
            continue
        if "measured_by" not in file.data["measurements"][name]:
            hosts = (host for host in quantity.measured_by if host not in robots)
            settled[name] = replace(
                quantity, measured_by=(*carriers, *hosts), is_measured_by_all=False
            )
        elif missing := [robot for robot in carriers if robot not in quantity.measured_by]:
            problem = f"lacks {missing[0]}, which carries {name}; add it, or remove measured_by"
            raise file.error(["measurements", name, "measured_by"], problem)
    return settled


def read_models(file: YamlFile) -> dict[str, Model]:
    """The built-in models, and the scenario's own."""
    models = dict(MODELS)
    for name, given in file.data.get("models", {}).items():
        place = "models", name
        if name in models:
            cure = f"choose another name, and add based_on: {name}"
            raise file.error(place, f"there is already a model '{name}'; {cure}")
        if not _NAME.fullmatch(name):
            cure = "use a letter, then letters, digits and underscores"
            raise file.error(place, f"{name!r:.80} cannot be a model's name; {cure}")
        models[name] = _model(file, place, given, models)
        try:
            RobotSettings(models=models).changed(model=name)
        except SettingError as error:
            raise file.error([*place, error.key], error.problem) from error
    return models


def _model(file: YamlFile, place: Place, given: dict[str, Any], known: dict[str, Model]) -> Model:
    body = {key: given[key] for key in given.keys() & BODY_KEYS.keys() - {"based_on", "topics"}}
    body |= {key: float(body[key]) for key in body if BODY_KEYS[key]["type"] == "number"}
    if 0 < body.get("cutoff_percent", 0) < 1:
        problem = "is under 1%; write 30 for 30%, whatever the scale of battery_state"
        raise file.error([*place, "cutoff_percent"], problem)
    if not _ROS_PATH.fullmatch(body.get("base_frame", "base_link")):
        raise file.error([*place, "base_frame"], "is not a frame's name; write one like base_link")
    if "based_on" in given:
        if (parent := given["based_on"].lower()) not in known:
            problem = f"no model above is named '{parent}'; {suggest(parent, known)}"
            raise file.error([*place, "based_on"], problem)
        model = replace(known[parent], based_on=known[parent].based_on or parent, **body)
    elif missing := [key for key in _ESSENTIAL if key not in given]:
        raise file.error(place, f"lacks {', '.join(missing)}; give each, or add based_on: burger")
    else:
        model = Model(**_PLAIN | body)
    own = robot_values({key: given[key] for key in OF_A_MODEL if key in given})
    topics = _topics(file, (*place, "topics"), model.topics, given.get("topics", {}))
    return replace(model, topics=topics, settings={**model.settings, **own})


def _topics(file: YamlFile, place: Place, usual: Topics, given: dict[str, str]) -> Topics:
    topics = replace(usual, **given)
    for key, topic in given.items():
        if not _ROS_PATH.fullmatch(topic):
            cure = "write it as seen from the robot's namespace, such as base/odom"
            raise file.error([*place, key], f"{topic!r:.80} is not a topic of one robot; {cure}")
        for other in (name for name, used in vars(topics).items() if used == topic and name != key):
            raise file.error([*place, key], f"'{topic}' is also its {other}; give each its own")
    return topics
