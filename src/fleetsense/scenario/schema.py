"""The shape of a scenario file, as a JSON Schema."""

from fleetsense.allocate.algorithms import AllocateSettings
from fleetsense.core.protocol import MOST_SECONDS
from fleetsense.core.radio import RadioSettings
from fleetsense.core.settings import Settings, declared
from fleetsense.core.yaml_file import COORDINATE, Schema, numbers
from fleetsense.deploy import DeploySettings
from fleetsense.dispatch import DispatchSettings
from fleetsense.dispatch.messages import MOST_PRIORITY
from fleetsense.missions.settings import SensorSettings
from fleetsense.monitor import MonitorSettings
from fleetsense.monitor.watchdog.settings import AlarmSettings
from fleetsense.robot.model import MODELS, OF_A_MODEL, RobotSettings
from fleetsense.roster.settings import AdmissionSettings
from fleetsense.scenario.captures import CAPTURE_NAMES, CAPTURES
from fleetsense.scenario.measurements import MEASUREMENTS
from fleetsense.scenario.needs import NEEDS
from fleetsense.scenario.patrol import PATROL_KEYS
from fleetsense.scenario.records import DURATION, RecordSettings
from fleetsense.scenario.recurring import RECURRING_KEYS
from fleetsense.scenario.robot_models import BODY_KEYS, CARRIES
from fleetsense.scenario.world import WorldSettings
from fleetsense.schedule.algorithms import ScheduleSettings

VERSION = 1
MOST_ROBOTS = 10_000

_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string"}


def _section(properties: Schema, *required: str) -> Schema:
    return {
        "type": "object",
        "properties": properties,
        "required": list(required),
        "additionalProperties": False,
    }


def _settings(kind: type[Settings]) -> Schema:
    """Checks only the types: the class itself checks the ranges, for ROS parameters too."""
    return {
        spec.name: {"type": _TYPES[type(spec.default)], "description": spec.metadata["description"]}
        # An editor offers these as completions.
        | ({"examples": list(spec.metadata["choices"])} if spec.metadata["choices"] else {})
        for spec in declared(kind)
    }


def _list(items: Schema, description: str, least: int = 0) -> Schema:
    return {"type": "array", "items": items, "minItems": least, "description": description}


def _seconds(description: str) -> Schema:
    return {"type": "number", "minimum": 0, "maximum": MOST_SECONDS, "description": description}


_SHEET: Schema = {"type": "string", "description": "which of a workbook's sheets holds the table"}
_WEBHOOK: Schema = {"type": "string", "description": "an http or https address for incidents"}
_POINT = numbers(2, 2, "[x, y] in metres")
_POLYGON = _list(_POINT, "corners in order: [[x, y], [x, y], [x, y], ...]", least=3)

_FIELD = _section(
    {
        "map": {"type": "string", "description": "the path of a Nav2 map's YAML file"},
        "size": numbers(2, 2, "[width, height] in metres"),
        "polygon": _POLYGON,
        "obstacles": _list(_POLYGON, "a list of polygons"),
    }
) | {"description": "such as {map: depot.yaml} or {size: [20, 12]}"}

_OF_A_ROBOT = _settings(RobotSettings) | {"carries": CARRIES}
_OF_A_ROBOT["model"]["examples"] = list(MODELS)

_MODELS = {
    "type": "object",
    "additionalProperties": _section(BODY_KEYS | {key: _OF_A_ROBOT[key] for key in OF_A_MODEL}),
    "description": "such as {rover: {based_on: waffle, radius: 0.3}}",
}

_EXCEPTION = _section(
    {
        "name": {"type": "string", "description": "the robot"},
        **_OF_A_ROBOT,
    },
    "name",
)

_ROBOTS = _section(
    {
        "poses": _list(numbers(2, 3, "[x, y, yaw] in metres and radians"), "one a robot", least=1)
        | {"maxItems": MOST_ROBOTS},
        "count": {"type": "integer", "minimum": 1, "maximum": MOST_ROBOTS},
        "start": _POINT,
        "names": _list({"type": "string"}, "one a robot"),
        "except": _list(_EXCEPTION, "such as [{name: robot2, model: waffle}]"),
        **_OF_A_ROBOT,
        **_settings(AdmissionSettings),
    }
) | {"description": "such as {count: 4} or {poses: [[1, 1, 0]]}"}

_DOCK_PLACE = numbers(2, 3, "[x, y] or [x, y, yaw] of a docked robot")
_DOCK = (
    _DOCK_PLACE
    | _section(
        {"at": _DOCK_PLACE, "models": _list({"type": "string"}, "those it charges", least=1)}, "at"
    )
    | {"type": ["array", "object"]}
)

_SENSORS = _section(
    {
        "positions": _list(_POINT, "one [x, y] a sensor") | {"maxItems": MOST_ROBOTS},
        "file": {"type": "string", "description": "the path of a table with columns x,y"},
        "sheet": _SHEET,
        "count": {"type": "integer", "minimum": 0, "maximum": MOST_ROBOTS},
        **_settings(SensorSettings),
    }
) | {"description": "such as {count: 20} or {positions: [[2, 3]]}"}

_POSITIVE: Schema = {"type": "number", "exclusiveMinimum": 0}
_PEAK = _section(
    {"x": COORDINATE, "y": COORDINATE, "sigma": _POSITIVE, "height": _POSITIVE}, "x", "y", "sigma"
)
_IMPORTANCE = _section(
    {
        "peaks": _list(_PEAK, "such as [{x: 2, y: 3, sigma: 1.5}]", least=1),
        "image": {"type": "string", "description": "the path of an image; bright places matter"},
        "bounds": numbers(4, 4, "[left, bottom, right, top] of the image in metres"),
        "floor": {"type": "number", "minimum": 0},
        "learn": {"type": "boolean", "description": "true or false: whether posts follow events"},
    }
)

_MISSION = _section(
    {
        "id": {"type": "string", "description": "its name; a later entry of that name changes it"},
        "at": _seconds("seconds from the start"),
        "lifetime": _seconds("seconds from the start for which the sensors must last"),
        "points": _list(_POINT, "the places to watch"),
        "probability": _POSITIVE | {"maximum": 1},
        "end": {"type": "boolean"},
    },
    "id",
)

_EVENT = _section(
    {
        "time": _seconds("seconds from the start"),
        "x": COORDINATE,
        "y": COORDINATE,
        "id": {"type": "string"},
        "stay": _seconds("seconds to remain at the event"),
        "priority": {"type": "integer", "minimum": -MOST_PRIORITY, "maximum": MOST_PRIORITY},
        "deadline": _seconds("seconds after its time by which a robot must be there"),
        "capture": CAPTURE_NAMES,
        "needs": NEEDS,
        **RECURRING_KEYS,
    },
    *("x", "y"),
) | {"description": "such as {time: 10, x: 2.5, y: 4}"}

_EVENTS = _section(
    {
        "file": {"type": "string", "description": "the path of a table with columns time,x,y"},
        "sheet": _SHEET,
        "start": {"type": "string", "description": "the date from which the table's dates count"},
        "rate": {"type": "number", "minimum": 0, "description": "random events a second"},
    }
) | {
    "type": ["object", "array"],
    "items": _EVENT,
    "description": "such as {file: events.csv} or [{time: 10, x: 2.5, y: 4}]",
}

_FAULT = _section(
    {
        "at": _seconds("seconds from the start"),
        "kill": {"type": "string", "description": "a robot, a sensor, base, dispatcher or mapper"},
        "down": _seconds("seconds until it is started again"),
        "back_at": _seconds("or the time at which it is started again"),
        "every": _seconds("seconds after which it is killed again"),
    },
    *("at", "kill"),
)

_ROSTER_CHANGE = _section(
    {
        "at": _seconds("seconds from the start"),
        "join": {"type": "string", "description": "the name of an unlisted robot that appears"},
        "pose": numbers(2, 3, "[x, y, yaw] at which it appears"),
        **_OF_A_ROBOT,
        "admit": {"type": "string", "description": "a robot that the operator takes in"},
        "service": {"type": "string", "description": "a robot that is taken out of service"},
        "back_at": _seconds("the time at which it is back in service"),
        "retire": {"type": "string", "description": "a robot that leaves for good"},
    },
    "at",
)

_DOOR = _section(
    {
        "from": _POINT,
        "to": _POINT,
        "shut": _seconds("seconds from the start at which it shuts"),
        "open": _seconds("seconds from the start at which it opens again"),
    },
    *("from", "to"),
)
_WORLD = _section(
    {
        "boxes": _list(numbers(2, 3, "[x, y] or [x, y, side] in metres"), "one [x, y] a box"),
        "doors": _list(_DOOR, "such as [{from: [5, 2], to: [5, 3], shut: 0, open: 180}]"),
        **_settings(WorldSettings),
    }
) | {"description": "such as {people: 5, pose_error: 0.1}"}

_AREA = {
    "polygon": _POLYGON,
    "mask": {"type": "string", "description": "the path of a Nav2 filter mask's YAML file"},
}
_SLOW_ZONE = _section(
    {
        **_AREA,
        "speed": {"type": "number", "minimum": 0.03, "description": "metres a second"},
        "unit": {"enum": ["percent", "m/s"], "description": "of a mask's speeds"},
        "base": {"type": "number", "description": "a mask's speed is base + multiplier * value"},
        "multiplier": {"type": "number"},
    }
)
_ZONES = _section(
    {
        "keep_out": _list(_section(_AREA), "such as [{mask: keepout.yaml}] or [{polygon: [...]}]"),
        "slow": _list(_SLOW_ZONE, "such as [{mask: speed.yaml}] or [{polygon: [...], speed: 0.1}]"),
    }
)

SCHEMA: Schema = _section(
    {
        "version": {"enum": [VERSION]},
        "field": _FIELD,
        "models": _MODELS,
        "robots": _ROBOTS,
        "base": _POINT,
        "docks": _list(_DOCK, "one [x, y] a dock"),
        "zones": _ZONES,
        "sensors": _SENSORS,
        "schedule": _section(_settings(ScheduleSettings)),
        "allocate": _section(_settings(AllocateSettings)),
        "missions": _list(_MISSION, "such as [{id: endure, lifetime: 36000}]"),
        "importance": _IMPORTANCE,
        "measurements": MEASUREMENTS,
        "radio": _section(_settings(RadioSettings)),
        "deploy": _section(_settings(DeploySettings)),
        "patrol": _section(PATROL_KEYS),
        "dispatch": _section(_settings(DispatchSettings)),
        "monitor": _section(_settings(MonitorSettings)),
        "events": _EVENTS,
        "captures": CAPTURES,
        "world": _WORLD,
        "roster": _list(_ROSTER_CHANGE, "such as [{at: 60, join: robot5, pose: [1, 1, 0]}]"),
        "faults": _list(_FAULT, "such as [{at: 120, kill: robot2}]"),
        "duration": DURATION,
        "alarms": _section({"webhook": _WEBHOOK, **_settings(AlarmSettings)}),
        "records": _section(_settings(RecordSettings)),
        "seed": {"type": "integer", "minimum": 0},
    },
    *("field", "robots"),
) | {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A Fleetsense scenario"}
