"""The scenario's `measurements` section."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from typing import Any

from fleetsense.core.errors import suggest
from fleetsense.core.message_numbers import SCALAR_TYPES, default_field, full_type, steps_of
from fleetsense.core.protocol import MOST_SECONDS
from fleetsense.core.yaml_file import COORDINATE, Place, Schema, YamlFile
from fleetsense.dispatch.messages import MOST_PRIORITY
from fleetsense.field import Field
from fleetsense.measurements.settings import MOST_VALUE, AlertRule, Quantity, Simulated, Source
from fleetsense.scenario.captures import names_asked
from fleetsense.scenario.roster import joiners
from fleetsense.scenario.webhooks import read_webhook

_NAME = re.compile(r"[a-z](_?[a-z0-9]){0,39}")
_TOPIC = re.compile(r"/?[A-Za-z](_?[A-Za-z0-9]){0,63}(/[A-Za-z](_?[A-Za-z0-9]){0,63}){0,8}")


def _keys(example: str, properties: Schema, *required: str) -> Schema:
    return {
        "type": "object",
        "properties": properties,
        "required": list(required),
        "additionalProperties": False,
        "description": f"such as {example}",
    }


def _number(description: str, least: float = 0, most: float = MOST_SECONDS) -> Schema:
    return {"type": "number", "minimum": least, "maximum": most, "description": description}


def _value(description: str) -> Schema:
    return _number(description, -MOST_VALUE, MOST_VALUE)


def _text(description: str) -> Schema:
    return {"type": "string", "description": description}


def _names(description: str) -> Schema:
    return {"type": "array", "items": {"type": "string"}, "description": description}


_ALERT = {
    "above": _value("the highest value that is in order"),
    "below": _value("the lowest value that is in order"),
    "radius": _number("metres round a peak within which no second alert is raised", 0.1),
    "stay": _number("seconds for which a robot remains at the peak"),
    "priority": {"type": "integer", "minimum": -MOST_PRIORITY, "maximum": MOST_PRIORITY},
    "capture": _names("the captures that the robot brings back"),
    "webhook": _text("an http or https address to which each alert is posted"),
}
_SOURCE = {
    "x": COORDINATE,
    "y": COORDINATE,
    "peak": _value("what it adds to the quantity at its own place"),
    "start": _number("seconds from the start"),
    "stop": _number("seconds from the start"),
}
_SIMULATE = {
    "sources": {
        "type": "array",
        "items": _keys("{x: 2, y: 3, peak: 5}", _SOURCE, "x", "y", "peak"),
    },
    "background": _value("the value far from any source"),
    "reach": _number("metres over which a source fades", 0.1),
    "noise": _number("the standard deviation of a reading", most=MOST_VALUE),
    "offset": _number("the standard deviation of the sensors' offsets", most=MOST_VALUE),
    "lag": _number("the sensors' true time constant in seconds; by default the stated lag"),
    "rate": _number("readings a second", 0.001, 10),
}
_QUANTITY = {
    "topic": _text("the topic in each host's namespace; by default the quantity's name"),
    "type": _text("the message type, such as sensor_msgs/Temperature"),
    "field": _text("the message's field that holds the number, such as voltage or data[0]"),
    "unit": _text("for legends and alerts, such as ppm") | {"maxLength": 20},
    "measured_by": _names("the robots and static sensors that have this sensor") | {"minItems": 1},
    "use_stamp": {"type": "boolean", "description": "false dates a reading by its arrival"},
    "lag": _number("the sensor's time constant in seconds", most=3600),
    "half_life": _number("seconds after which a reading counts half in the map; 0 for never"),
    "walls": {"type": "boolean", "description": "whether walls part it; false for radio"},
    "max_rate": _number("the most readings that a host keeps each second", 0.001, 100),
    "silent_after": _number("seconds with no reading until that is reported; 0 for never"),
    "stuck_after": _number("seconds with one value until that is reported; 0 for never"),
    "buffer": {"type": "integer", "minimum": 100, "maximum": 1_000_000}
    | {"description": "how many readings wait on a host before the old ones are thinned"},
    "alert": _keys("{above: 2.5}", _ALERT),
    "simulate": _keys("{sources: [{x: 2, y: 3, peak: 5}]}", _SIMULATE),
}
MEASUREMENTS: Schema = {
    "type": "object",
    "additionalProperties": _keys("{topic: gas, alert: {above: 2.5}}", _QUANTITY),
    "maxProperties": 32,
    "description": "such as {gas: {topic: gas, alert: {above: 2.5}}}",
}


def read_measurements(
    file: YamlFile, field: Field, hosts: Sequence[str], is_trusted: bool
) -> dict[str, Quantity]:
    """`hosts` are those that can measure. A scenario that is not trusted loses its webhooks."""
    quantities = {}
    for name, given in file.data.get("measurements", {}).items():
        place = "measurements", name
        if not _NAME.fullmatch(name):
            cure = "use letters, digits and single underscores, as in {gas: {topic: gas}}"
            raise file.error(place, f"cannot be a quantity's name; {cure}")
        values = _plain(Quantity, given)
        values["half_life"] = values.get("half_life", Quantity.half_life) or math.inf
        values["type"], values["field"] = _type_and_field(file, place, given)
        values["measured_by"] = _measured_by(file, place, given, hosts)
        values["is_measured_by_all"] = "measured_by" not in given and not values.get(
            "topic", ""
        ).startswith("/")
        values["topic"] = _topic(file, place, given.get("topic", name), values["measured_by"])
        if "alert" in given:
            values["alert"] = _alert(file, (*place, "alert"), given["alert"], is_trusted)
        if "simulate" in given:
            written = {"lag": given.get("lag", 0)} | given["simulate"]
            values["simulate"] = _simulated(file, (*place, "simulate"), written, field)
        quantities[name] = Quantity(name=name, **values)
    return quantities


def _plain(kind: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """The values that need no more than their field's type."""
    whole = {spec.name for spec in fields(kind) if spec.type is int}
    return {
        key: value if isinstance(value, str | bool) else (int if key in whole else float)(value)
        for key, value in given.items()
        if not isinstance(value, list | dict)
    }


def _type_and_field(file: YamlFile, place: Place, given: Mapping[str, Any]) -> tuple[str, str]:
    try:
        message_type = full_type(given.get("type", Quantity.type))
    except ValueError as error:
        raise file.error([*place, "type"], str(error)) from error
    usual = default_field(message_type)
    if not (field := given.get("field", usual)):
        problem = f"{message_type} is not a scalar type; add field, such as field: voltage"
        if alike := get_close_matches(message_type, SCALAR_TYPES, n=1, cutoff=0.93):
            problem += f", or did you mean {alike[0]}?"
        raise file.error([*place, "type"], problem)
    if message_type.startswith("std_msgs/") and usual and field != usual:
        problem = f"{message_type} has only '{usual}'; give the message's type too"
        raise file.error([*place, "field"], problem)
    try:
        steps_of(field)
    except ValueError as error:
        raise file.error([*place, "field"], str(error)) from error
    return message_type, field


def _measured_by(
    file: YamlFile, place: Place, given: Mapping[str, Any], hosts: Sequence[str]
) -> tuple[str, ...]:
    for index, name in enumerate(given.get("measured_by", ())):
        if name not in hosts and name not in joiners(file):
            problem = f"no robot or sensor is named '{name}'; {suggest(name, hosts)}"
            raise file.error([*place, "measured_by", index], problem)
    return tuple(dict.fromkeys(given.get("measured_by", hosts)))


def _topic(file: YamlFile, place: Place, topic: str, hosts: Sequence[str]) -> str:
    if not _TOPIC.fullmatch(topic):
        problem = f"'{topic}' is not a topic's name; write one such as gas or sensors/gas"
        raise file.error([*place, "topic"], problem)
    if topic.startswith("/") and len(hosts) > 1:
        cure = "remove its first slash, or name one host in measured_by"
        raise file.error([*place, "topic"], f"every host would take it for its own; {cure}")
    return topic


def _alert(file: YamlFile, place: Place, given: Mapping[str, Any], is_trusted: bool) -> AlertRule:
    values = _plain(AlertRule, given)
    if not given.keys() & {"above", "below"}:
        raise file.error(place, "has no limit; add above or below, such as {above: 2.5}")
    if given.get("below", -math.inf) >= given.get("above", math.inf):
        raise file.error([*place, "below"], "must be less than above, or no value is in order")
    values["webhook"] = read_webhook(file, place, values.get("webhook", ""), is_trusted)
    return AlertRule(
        **values, capture=names_asked(file, given.get("capture", ()), file.locate(place))
    )


def _simulated(file: YamlFile, place: Place, given: Mapping[str, Any], field: Field) -> Simulated:
    sources = []
    for index, item in enumerate(given.get("sources", ())):
        values = _plain(Source, item)
        source = Source(position=(values.pop("x"), values.pop("y")), **values)
        if not field.is_free([source.position])[0]:
            problem = "is not on the floor; give its place in the map's frame, in metres"
            raise file.error([*place, "sources", index], problem)
        if source.stop <= source.start:
            raise file.error([*place, "sources", index, "stop"], "must come after start")
        sources.append(source)
    return Simulated(**_plain(Simulated, given), sources=tuple(sources))
