"""Between any ROS message and plain data: what a capture keeps, and an action's goal."""

import importlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import yaml

from fleetsense.captures.messages import Format
from fleetsense.captures.pictures import Picture, from_compressed, from_image
from fleetsense.core.errors import suggest

_PICTURES = {"Image": from_image, "CompressedImage": from_compressed}
_MOST_ITEMS = 4096
"""Of one array. Writing more would hold up the robot's control loop."""
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def contents(message: Any, most_bytes: int) -> tuple[Format, bytes, str]:
    """A picture if the message is or has one, and else YAML; then a description of it.

    Raises ValueError for a picture that cannot be read.
    """
    if _is_an_image(message):
        return _picture(message, most_bytes)
    fields = {name: getattr(message, name) for name in message.get_fields_and_field_types()}
    for name, value in fields.items():
        if _is_an_image(value) and len(value.data):
            picture = _picture(value, most_bytes)
            rest = {key: _plain(other, 8) for key, other in fields.items() if key != name}
            return picture._replace(detail=f"{picture.detail} {_in_brief(rest)}".strip())
    items = _MOST_ITEMS
    while len(text := _as_yaml(_plain(message, items))) > most_bytes and items:
        items //= 4
    if len(text) > most_bytes:
        raise ValueError(f"it has {len(text):,} bytes even without its arrays; raise max_bytes")
    fields.pop("header", None)
    return Format.YAML, text, _in_brief({key: _plain(value, 3) for key, value in fields.items()})


def fill(message: Any, values: Mapping[str, Any], known: Mapping[str, Any]) -> Any:
    """Sets the fields. In text, `{name}` stands for one of the known. Raises ValueError."""
    types = message.get_fields_and_field_types()
    for name, value in values.items():
        if name not in types:
            cure = suggest(name, types) if types else "it has none"
            raise ValueError(f"the goal has no field '{name}'; {cure}")
        try:
            setattr(message, name, _like(getattr(message, name), types[name], value, known))
        except (AssertionError, AttributeError, TypeError, OverflowError) as error:
            raise ValueError(f"the goal's {name} is {types[name]}, not {value!r:.40}") from error
    return message


def _like(present: Any, declared: str, value: Any, known: Mapping[str, Any]) -> Any:
    if _is_a_message(present):
        return fill(present, value, known)
    if not declared.endswith((">", "]")) or declared.startswith("string<"):
        return _scalar(declared, value, known)
    if not isinstance(value, list):
        raise TypeError
    item = declared.removeprefix("sequence<").replace("[", ",").rstrip(">").partition(",")[0]
    if "/" not in item:
        return [_scalar(item, each, known) for each in value]
    kind = interface(item.replace("/", "/msg/"))
    return [fill(kind(), each, known) for each in value]


def _scalar(declared: str, written: Any, known: Mapping[str, Any]) -> Any:
    if isinstance(written, list | dict):
        raise TypeError
    text = str(written)
    for name, meaning in known.items():
        text = text.replace(f"{{{name}}}", str(meaning))
    if "string" in declared:
        return text
    try:
        if declared == "boolean":
            return {"true": True, "false": False}[text.lower()]
        if declared in ("float", "double"):
            return float(text)
        whole = int(text)
    except (KeyError, ValueError) as error:
        raise TypeError from error
    # Not every release of rosidl checks the range before it serialises.
    limits = np.iinfo("uint8" if declared == "octet" else declared)
    if not limits.min <= whole <= limits.max:
        raise OverflowError
    return bytes([whole]) if declared == "octet" else whole


def interface(name: str) -> Any:
    """The class of `package/msg/Name` or `package/action/Name`. Raises ValueError."""
    package, kind, own = name.split("/")
    try:
        if kind in ("msg", "action") and package.isidentifier():
            return getattr(importlib.import_module(f"{package}.{kind}"), own)
    except (ImportError, AttributeError):
        pass
    raise ValueError(f"{name} is not installed on the robot; install or source {package}")


def _is_a_message(value: Any) -> bool:
    return hasattr(value, "get_fields_and_field_types")


def _is_an_image(value: Any) -> bool:
    return type(value).__module__.startswith("sensor_msgs.") and type(value).__name__ in _PICTURES


def _picture(message: Any, most_bytes: int) -> Picture:
    return _PICTURES[type(message).__name__](message, most_bytes)


def _plain(value: Any, most_items: int) -> Any:
    if _is_a_message(value):
        names = value.get_fields_and_field_types()
        return {name: _plain(getattr(value, name), most_items) for name in names}
    if isinstance(value, np.generic):
        return _plain(value.item(), most_items)
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, str):
        most = max(80, 64 * most_items)
        return value if len(value) <= most else f"{value[:most]}... and {len(value) - most} more"
    if isinstance(value, float):
        # A float32 would otherwise show digits that it does not have.
        with np.errstate(over="ignore"):
            single = np.float32(value)
        return float(str(single)) if float(single) == value else value
    if isinstance(value, int):
        return value
    inner = max(min(most_items, 3), most_items // max(1, min(len(value), most_items)))
    more = [f"... and {len(value) - most_items} more"] if len(value) > most_items else []
    return [*(_plain(item, inner) for item in value[:most_items]), *more]


def _as_yaml(data: Any) -> bytes:
    options: dict[str, Any] = {"default_flow_style": None, "sort_keys": False}
    return str(yaml.dump(data, Dumper=_DUMPER, allow_unicode=True, **options)).encode()


def _in_brief(fields: dict[str, Any]) -> str:
    pairs = (f"{name}: {json.dumps(value, ensure_ascii=False)}" for name, value in fields.items())
    return ", ".join(pairs)
