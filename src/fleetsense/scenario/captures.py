"""The scenario's `captures`, and the names by which its events ask for them."""

import re
from collections.abc import Iterable, Mapping

from fleetsense.captures.settings import MOST_BYTES, MOST_CAPTURES, CaptureSpec
from fleetsense.captures.wishes import check_names
from fleetsense.core.errors import InputError
from fleetsense.core.yaml_file import Schema, YamlFile

_NAME = re.compile(r"[a-z][a-z0-9_]{0,31}")
_ROS_PATH = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_TYPE = re.compile(r"([a-z]\w*)/(?:(msg|action)/)?([A-Z]\w*)", re.ASCII)

_CAPTURE: Schema = {
    "type": "object",
    "description": "such as {topic: camera/image_raw} or {action: inspect}",
    "properties": {
        "topic": {"type": "string", "description": "a topic, in each robot's namespace"},
        "action": {"type": "string", "description": "an action, in each robot's namespace"},
        "type": {"type": "string", "description": "such as sensor_msgs/Image"},
        # Only the robot knows the fields' types, and so whether 007 is seven.
        "goal": {
            "type": "object",
            "verbatim": True,
            "description": "the fields of the action's goal",
        },
        "timeout": {"type": "number", "minimum": 0.1, "maximum": 3600, "description": "seconds"},
        "max_age": {"type": "number", "minimum": 0, "description": "of the message, in seconds"},
        "max_bytes": {"type": "integer", "minimum": 2000, "maximum": MOST_BYTES},
        "always": {"type": "boolean", "description": "whether every event asks for it"},
    },
    "required": [],
    "additionalProperties": False,
}
CAPTURES: Schema = {
    "type": "object",
    "additionalProperties": _CAPTURE,
    "description": "such as {photo: {topic: camera/image_raw}}",
}
CAPTURE_NAMES: Schema = {
    "type": ["array", "string"],
    "items": {"type": "string"},
    "description": "names from the scenario's captures, such as [photo]",
}


def read_captures(file: YamlFile) -> dict[str, CaptureSpec]:
    written = file.data.get("captures", {})
    if len(written) > MOST_CAPTURES:
        raise file.error(["captures"], f"has {len(written)} entries; give at most {MOST_CAPTURES}")
    for name in written:
        if not _NAME.fullmatch(name):
            cure = "use up to 32 letters, digits and underscores, and begin with a letter"
            raise file.error(["captures", name], f"cannot be a name; {cure}")
        if name in file.data.get("measurements", {}):
            raise file.error(["captures", name], "is the name of a measurement; choose another")
    return {name: _spec(file, name) for name in written}


def names_asked(file: YamlFile, written: str | Iterable[str], location: str) -> tuple[str, ...]:
    """From a list, or from text in which spaces, commas or semicolons part the names."""
    names = re.findall(r"[^\s,;]+", written) if isinstance(written, str) else written
    specs: Mapping[str, object] = file.data.get("captures", {})
    try:
        return check_names(names, specs)
    except InputError as error:
        raise InputError(f"{location}: capture: {error}") from error


def _spec(file: YamlFile, name: str) -> CaptureSpec:
    given, place = dict(file.data["captures"][name]), ("captures", name)
    if len(given.keys() & {"topic", "action"}) != 1:
        raise file.error(place, "give either topic or action")
    source, kind, unused = ("topic", "msg", "goal")
    if "action" in given:
        source, kind, unused = ("action", "action", "max_age")
    if unused in given:
        raise file.error([*place, unused], f"does not go with {source}; remove it")
    if not _ROS_PATH.fullmatch(given[source]):
        cure = "use letters, digits and underscores, parted by slashes"
        raise file.error([*place, source], f"'{given[source]:.60}' is no ROS name; {cure}")
    if "type" in given:
        parts = _TYPE.fullmatch(given["type"])
        if parts is None or parts[2] not in (None, kind):
            cure = f"write it as package/{kind}/Name, or leave it out"
            raise file.error([*place, "type"], f"'{given['type']:.60}' is no such type; {cure}")
        given["type"] = f"{parts[1]}/{kind}/{parts[3]}"
    if "max_bytes" in given:
        given["max_bytes"] = int(given["max_bytes"])
    return CaptureSpec(**given)
