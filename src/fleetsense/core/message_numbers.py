"""Takes a number out of a ROS message: one from rclpy, or a plain object read from a bag."""

import math
import re
from numbers import Real
from typing import Any

import numpy as np

_WHOLE = (f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64))
_NUMBERS = ("Float32", "Float64", "Bool", *_WHOLE)
_FIELDS = {
    **{f"std_msgs/msg/{name}": "data" for name in _NUMBERS},
    "sensor_msgs/msg/FluidPressure": "fluid_pressure",
    "sensor_msgs/msg/Illuminance": "illuminance",
    "sensor_msgs/msg/Range": "range",
    "sensor_msgs/msg/RelativeHumidity": "relative_humidity",
    "sensor_msgs/msg/Temperature": "temperature",
}
SCALAR_TYPES = tuple(_FIELDS)

_TYPE = re.compile(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Z][A-Za-z0-9]*)")
_STEP = re.compile(r"([a-z][a-z0-9_]*)(?:\[(\d{1,4})\])?")


def full_type(name: str) -> str:
    """`std_msgs/msg/Float64` for `std_msgs/Float64`. Raises ValueError if it is no type's name."""
    if not (parts := _TYPE.fullmatch(name)):
        raise ValueError(f"'{name}' is not a message type; write one such as std_msgs/Float32")
    return f"{parts[1]}/msg/{parts[2]}"


def default_field(message_type: str) -> str:
    """The field that holds a scalar type's number; empty for any other type."""
    return _FIELDS.get(full_type(message_type), "")


def steps_of(field: str) -> list[tuple[str, int | None]]:
    """The name and the index of each part of a field such as `channels[2].value`."""
    steps = []
    for part in field.split("."):
        if not (step := _STEP.fullmatch(part)):
            raise ValueError(f"'{field}' is not a field; write one such as voltage or data[0]")
        steps.append((step[1], None if step[2] is None else int(step[2])))
    return steps


def number_in(message: Any, field: str) -> float:
    """The number may be NaN. Raises ValueError, with the cure, if the field holds no number."""
    value = message
    for name, index in steps_of(field):
        if name not in (names := _field_names(value)):
            cure = f"use one of: {', '.join(names)}" if names else "remove that part"
            raise ValueError(f"it has no field '{name}'; {cure}")
        value = getattr(value, name)
        if index is not None:
            if not _is_a_list(value) or index >= len(value):
                raise ValueError(f"'{name}' has no entry [{index}]")
            value = value[index]
    if isinstance(value, Real | np.bool_):
        return float(value)
    if _is_a_list(value):
        raise ValueError(f"'{field}' is a list; name an entry, such as {field}[0]")
    inner = ", ".join(f"{field}.{name}" for name in _field_names(value))
    raise ValueError(f"'{field}' is not a number" + (f"; use one of: {inner}" if inner else ""))


def stamp_in(message: Any) -> float | None:
    """Seconds; None if the message has no stamp, or its sender left that at zero."""
    stamp = getattr(getattr(message, "header", message), "stamp", None)
    seconds = getattr(stamp, "sec", math.nan) + getattr(stamp, "nanosec", math.nan) / 1e9
    return float(seconds) if seconds > 0 else None


def _field_names(value: Any) -> list[str]:
    if hasattr(value, "get_fields_and_field_types"):
        return list(value.get_fields_and_field_types())
    names = getattr(value, "__dataclass_fields__", None) or getattr(value, "__dict__", ())
    return [name for name in names if _STEP.fullmatch(name)]


def _is_a_list(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str)
