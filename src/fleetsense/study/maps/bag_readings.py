"""Readings from anybody's bag: a sensor's topic, placed by the poses beside it."""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from fleetsense.core.errors import InputError, suggest
from fleetsense.core.geometry import Array, Pose
from fleetsense.core.message_numbers import SCALAR_TYPES, default_field, number_in, stamp_in
from fleetsense.field import Field
from fleetsense.field.nav2_map import Nav2Map
from fleetsense.measurements.messages import Reading, Readings
from fleetsense.record.bag_reader import Bag
from fleetsense.study.maps.pose_sources import PoseSources, is_named
from fleetsense.study.maps.poses import Chain
from fleetsense.study.maps.series import Series

_UNITS = {"FluidPressure": "Pa", "Illuminance": "lx", "Range": "m", "Temperature": "°C"}
_GRID = "nav_msgs/msg/OccupancyGrid"
_MOST_FREE = 24
"""Of a cell's occupancy in per cent, as Nav2's map saver takes it."""


def fleet_series(bag: Bag) -> list[Series]:
    """What a fleet's mapper stored, if the bag is one of ours."""
    found: dict[str, list[Reading]] = {}
    for batch in bag.ours([Readings]):
        for reading in batch.readings:
            found.setdefault(reading.quantity, []).append(reading)
    return [
        Series(
            name,
            "",
            [reading.robot for reading in readings],
            np.array([reading.position for reading in readings]),
            np.array([reading.value for reading in readings]),
            np.array([reading.time for reading in readings]),
        )
        for name, readings in found.items()
    ]


def read_series(
    bag: Bag, names: Sequence[str], field: str, poses: str
) -> tuple[list[Series], dict[str, Chain]]:
    """Topics that end alike are one quantity. Also gives what placed each topic."""
    groups: dict[str, list[str]] = {}
    for topic in _sensor_topics(bag, names):
        *_, above, leaf = ["", *topic.split("/")]
        name = above if leaf in ("data", "value", "reading", "raw") and above else leaf
        groups.setdefault(name, []).append(topic)
    sources, found, chains = PoseSources(bag, poses), [], {}
    for name, topics in groups.items():
        parts, sensors = [], list[str]()
        for topic in topics:
            rows, frame = _read(bag, topic, field)
            chains[topic] = chain = sources.of(topic, frame)
            times, xy = chain.places(rows[:, 0], rows[:, 1])
            placed = np.isfinite(xy.sum(axis=1))
            if not placed.all():
                count = f"{(~placed).sum():,} of {len(placed):,} readings"
                bag.warn(
                    f"{bag.path}: {topic}: skipping {count}, which {chain.source} does not cover"
                )
            parts.append(np.column_stack([xy, rows[:, 2], times])[placed])
            sensors += [topic] * len(parts[-1])
        if not len(rows := np.vstack(parts)):
            cure = "choose other poses with --poses"
            raise InputError(f"{bag.path}: no reading of {name} has a pose at its time; {cure}")
        kind = bag.topics[topics[0]].msgtype
        unit = "" if field else _UNITS.get(kind.removeprefix("sensor_msgs/msg/"), "")
        title = f"{name}.{field}" if field else name
        found.append(Series(title, unit, sensors, rows[:, :2], rows[:, 2], rows[:, 3]))
    return found, chains


def recorded_floor(bag: Bag) -> tuple[Field, str] | None:
    """The last map that a map server or SLAM published, and its topic."""
    topics = [topic for topic in bag.topics_of(_GRID) if topic.endswith("/map")]
    grid = None
    for _, _, grid in bag.messages(sorted(topics, key=len)[:1]):  # noqa: B007
        pass
    if grid is None or len(grid.data) != grid.info.width * grid.info.height:
        return None
    cells = np.reshape(grid.data, (grid.info.height, grid.info.width))
    free, at, q = (
        (cells >= 0) & (cells <= _MOST_FREE),
        grid.info.origin.position,
        grid.info.origin.orientation,
    )
    origin = Pose(at.x, at.y, 2 * math.atan2(q.z, q.w))
    if not free.any() or not np.isfinite(origin).all() or not 0 < grid.info.resolution < math.inf:
        return None
    source = Nav2Map(free, round(float(grid.info.resolution), 7), origin, (), ())
    return Field(source.outline(), source), min(topics, key=len)


def _sensor_topics(bag: Bag, names: Sequence[str]) -> list[str]:
    if not names:
        found = [t for kind in SCALAR_TYPES if "Bool" not in kind for t in bag.topics_of(kind)]
        if not found:
            raise InputError(
                f"{bag.path}: has no topic of plain numbers; name a topic with --topic and its "
                f"number with --field. The topics are {', '.join(sorted(bag.topics)) or 'none'}"
            )
        return found
    for name in names:
        if not any(is_named(topic, name) for topic in bag.topics):
            raise InputError(
                f"{bag.path}: has no topic {name}; {suggest(name, sorted(bag.topics))}"
            )
    return [topic for topic in sorted(bag.topics) if any(is_named(topic, n) for n in names)]


def _read(bag: Bag, topic: str, field: str) -> tuple[Array, str]:
    """When each reading was recorded, its stamp and its value; and the frame that they name."""
    numbers, frame, problem = array("d"), "", "it holds no message that can be read"
    kind = bag.topics[topic].msgtype
    field = field or (default_field(kind) if kind in SCALAR_TYPES else "")
    for _, received, message in bag.messages([topic]):
        if not field:
            fields = ", ".join(name for name in vars(message) if name[0] != "_" and name.islower())
            cure = f"name its number with --field. Its fields are {fields}"
            raise InputError(f"{bag.path}: {topic}: is a {kind}; {cure}")
        try:
            numbers.extend((received, stamp_in(message) or math.nan, number_in(message, field)))
        except ValueError as error:
            problem = str(error)
        frame = getattr(getattr(message, "header", None), "frame_id", "")
    if not numbers:
        raise InputError(f"{bag.path}: {topic}: {problem}")
    if (lacking := bag.topics[topic].msgcount - len(numbers) // 3) > 0:
        bag.warn(f"{bag.path}: {topic}: skipping {lacking:,} messages that have no {field}")
    return np.reshape(numbers, (-1, 3)), frame
