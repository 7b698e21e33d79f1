"""A Gazebo world, with its bridge configuration and its Nav2 map."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import yaml

from fleetsense.core.errors import InputError
from fleetsense.field import Field
from fleetsense.field.map_writer import map_files
from fleetsense.gazebo.bridge import PAUSE, RESUME, bridge_entries
from fleetsense.gazebo.markers import fixed_markers
from fleetsense.gazebo.sdf import MARK, document, element, plugin, solid, trigger, typed
from fleetsense.gazebo.turtlebot import UPSTREAM_MODELS, robot
from fleetsense.gazebo.walls import Box, wall_boxes
from fleetsense.scenario import Scenario

_WALL_HEIGHT = 0.6
_STEP = 0.05
"""Each step is a message on /clock, which every node must handle."""


@dataclass(frozen=True)
class WorldFiles:
    """The files that were written for one world."""

    world: Path
    walls: int
    map: Path
    bridge: Path | None
    name: str
    """The world's, in Gazebo's topics and services."""


def write_world(
    source: Scenario | Field, folder: Path, upstream: Path | None = None, speed: float = 1.0
) -> WorldFiles:
    """From a scenario, with its robots, or from a field that was read from a map."""
    field = source if isinstance(source, Field) else source.field
    scenario = source if isinstance(source, Scenario) else None
    inputs = scenario.inputs if scenario else field.source.files if field.source else ()
    stem = inputs[0].stem.removesuffix(".scenario")
    # The name becomes part of Gazebo's topics.
    name = re.sub(r"[^A-Za-z0-9]+", "_", f"fleetsense {stem}")

    boxes, world = wall_boxes(field), folder / f"{stem}.sdf"
    content = _world(name, field, boxes, speed)
    files, bridge = {}, None
    if scenario:
        content.extend(_fleet(name, scenario, upstream))
        bridge = folder / f"{stem}.bridge.yaml"
        entries = yaml.safe_dump(bridge_entries(scenario), sort_keys=False)
        files[bridge] = f"# {MARK}\n{entries}".encode()
    files[world] = document(content).encode()
    nav2_map = field.source.files[0] if field.source else folder / f"{stem}.map.yaml"
    if not field.source:
        files |= map_files(field, nav2_map, MARK)
    _write(files, inputs)
    return WorldFiles(world, len(boxes), nav2_map, bridge, name)


def _world(name: str, field: Field, boxes: list[Box], speed: float) -> Element:
    left, bottom, right, top = field.bounds
    plane = {"plane": {"normal": (0, 0, 1), "size": (right - left + 2, top - bottom + 2)}}
    middle = (left + right) / 2, (bottom + top) / 2, 0, 0, 0, 0
    parts = solid("floor", middle, plane, (0.85, 0.85, 0.83))
    for number, box in enumerate(boxes, start=1):
        pose = *box.centre.xy, _WALL_HEIGHT / 2, 0, 0, box.centre.yaw
        shape = {"box": {"size": (box.length, box.width, _WALL_HEIGHT)}}
        parts += solid(f"wall{number}", pose, shape, (0.55, 0.58, 0.63))
    sun = element("light", name="the-sun", direction=(-0.3, 0.2, -0.9), diffuse=(0.9, 0.9, 0.9, 1))
    physics = element("physics", name="physics", max_step_size=_STEP, real_time_factor=speed)
    return element(
        "world",
        typed(physics, "ode"),
        plugin("physics", "Physics"),
        plugin("user-commands", "UserCommands"),
        plugin("scene-broadcaster", "SceneBroadcaster"),
        plugin("sensors", "Sensors", render_engine="ogre2"),
        plugin("contact", "Contact"),
        element(
            "scene", ambient=(0.6, 0.6, 0.6, 1), background=(0.95, 0.95, 0.97, 1), shadows=False
        ),
        typed(sun, "directional"),
        _fixed("the-field", parts),
        name=name,
    )


def _fleet(world: str, scenario: Scenario, upstream: Path | None) -> list[Element]:
    markers = list(fixed_markers(scenario))
    # In a mixed fleet, the robots that turtlebot3_gazebo lacks keep our bodies.
    has_some = any(own.model in UPSTREAM_MODELS for own in scenario.profiles.values())

    def body(name: str) -> Element:
        own = scenario.settings_of(name)
        folder = upstream if own.model in UPSTREAM_MODELS or not has_some else None
        return robot(name, scenario.starts[name], own, folder, has_docks=bool(scenario.docks))

    return [
        _switch(world, PAUSE, "pause: true"),
        _switch(world, RESUME, "pause: false"),
        *([_fixed("the-markers", markers)] if markers else []),
        *map(body, scenario.starts),
    ]


def _fixed(name: str, parts: list[Element]) -> Element:
    """Give it a name with a hyphen, which no robot's name has."""
    return element("model", element("link", *parts, name="parts"), name=name, static=True)


def _switch(world: str, topic: str, request: str) -> Element:
    """Turns a topic into a call of Gazebo's control service, as a bridge file has topics alone."""
    service = Element(
        "service",
        name=f"/world/{world}/control",
        reqType="gz.msgs.WorldControl",
        repType="gz.msgs.Boolean",
        timeout="3000",
        reqMsg=request,
    )
    return trigger(topic, "Boolean", service)


def _write(files: dict[Path, bytes], inputs: Collection[Path]) -> None:
    try:
        for path in filter(Path.exists, files):
            if any(map(path.samefile, inputs)) or MARK.encode() not in path.read_bytes():
                raise InputError(f"{path}: is in the way; choose another folder")
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        problem = f"cannot be written ({error.strerror}); choose another folder"
        raise InputError(f"{error.filename}: {problem}") from error
