"""A Gazebo world, with its bridge configuration and its Nav2 map."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import yaml

from fleetsense.core.errors import InputError
from fleetsense.field import Field
from fleetsense.field.map_writer import map_files
from fleetsense.gazebo.bridge import bridge_entries
from fleetsense.gazebo.sdf import MARK, document, element, plugin, solid, typed
from fleetsense.gazebo.turtlebot import BUILDS, robot
from fleetsense.gazebo.walls import Box, wall_boxes
from fleetsense.scenario import Scenario

_WALL_HEIGHT = 0.6
_STEP = 0.005


@dataclass(frozen=True)
class WorldFiles:
    world: Path
    walls: int
    map: Path
    bridge: Path | None


def write_world(source: Scenario | Field, folder: Path, upstream: Path | None = None) -> WorldFiles:
    """From a scenario, with its robots, or from a field that was read from a map."""
    field = source if isinstance(source, Field) else source.field
    scenario = source if isinstance(source, Scenario) else None
    inputs = scenario.inputs if scenario else field.source.files if field.source else ()
    stem = inputs[0].stem.removesuffix(".scenario")
    fleet = scenario if scenario and scenario.robots.model in BUILDS else None

    boxes, world = wall_boxes(field), folder / f"{stem}.sdf"
    robots = (
        [robot(*start, fleet.robots, upstream) for start in fleet.starts.items()] if fleet else []
    )
    files = {world: document(_world(stem, field, boxes, robots)).encode()}
    bridge = folder / f"{stem}.bridge.yaml" if fleet else None
    if fleet and bridge:
        entries = yaml.safe_dump(bridge_entries(fleet), sort_keys=False)
        files[bridge] = f"# {MARK}\n{entries}".encode()
    nav2_map = field.source.files[0] if field.source else folder / f"{stem}.map.yaml"
    if not field.source:
        files |= map_files(field, nav2_map, MARK)
    _write(files, inputs)
    return WorldFiles(world, len(boxes), nav2_map, bridge)


def gazebo_warnings(scenario: Scenario) -> Iterator[str]:
    if scenario.robots.model not in BUILDS:
        yield f"there is no model of a {scenario.robots.model}; the world has walls alone"
    if scenario.docks:
        yield "docks do not charge in Gazebo"


def _world(name: str, field: Field, boxes: list[Box], robots: list[Element]) -> Element:
    left, bottom, right, top = field.bounds
    plane = {"plane": {"normal": (0, 0, 1), "size": (right - left + 2, top - bottom + 2)}}
    middle = (left + right) / 2, (bottom + top) / 2, 0, 0, 0, 0
    parts = solid("floor", middle, plane, (0.85, 0.85, 0.83))
    for number, box in enumerate(boxes, start=1):
        pose = *box.centre.xy, _WALL_HEIGHT / 2, 0, 0, box.centre.yaw
        shape = {"box": {"size": (box.length, box.width, _WALL_HEIGHT)}}
        parts += solid(f"wall{number}", pose, shape, (0.55, 0.58, 0.63))
    sun = element("light", name="the-sun", direction=(-0.3, 0.2, -0.9), diffuse=(0.9, 0.9, 0.9, 1))
    return element(
        "world",
        typed(element("physics", name="physics", max_step_size=_STEP, real_time_factor=1), "ode"),
        plugin("physics", "Physics"),
        plugin("user-commands", "UserCommands"),
        plugin("scene-broadcaster", "SceneBroadcaster"),
        plugin("sensors", "Sensors", render_engine="ogre2"),
        typed(sun, "directional"),
        # No robot's name has a hyphen.
        element("model", element("link", *parts, name="walls"), name="the-field", static=True),
        *robots,
        # The name becomes part of Gazebo's topics.
        name=re.sub(r"[^A-Za-z0-9]+", "_", f"fleetsense {name}"),
    )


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
