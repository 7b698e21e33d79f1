"""Chooses the poses that place a sensor's topic."""

import re
from collections.abc import Iterator
from functools import cache

from fleetsense.core.errors import InputError, suggest
from fleetsense.record.bag_reader import Bag
from fleetsense.study.maps.poses import (
    ESTIMATES,
    ODOMETRY,
    TF,
    Chain,
    Link,
    chain_from,
    read_poses,
    read_tree,
)
from fleetsense.study.odometry_topics import robots_by_topic

_BASES = ("base_footprint", "base_link")
_NOT_THE_ROBOT = re.compile(r"goal|initial|target|dock|click|plan")


class PoseSources:
    """Poses on the map come before odometry, and tf before a topic, which lacks the mounting."""

    def __init__(self, bag: Bag, chosen: str) -> None:
        self._bag = bag
        self._tree, self._poses = cache(self._read_tree), cache(lambda t: read_poses(bag, t))
        possible = [t for kind in (TF, *ESTIMATES, ODOMETRY) for t in bag.topics_of(kind)]
        self._topics = [t for t in possible if not _NOT_THE_ROBOT.search(t.rpartition("/")[2])]
        if chosen:
            self._topics = [t for t in possible if is_named(t, chosen)]
            if not self._topics:
                cure = suggest(chosen, possible) if possible else "record tf or odometry too"
                raise InputError(f"{bag.path}: has no poses on {chosen}; {cure}")
        self._is_chosen = bool(chosen)

    def of(self, topic: str, frame: str) -> Chain:
        """`frame` is that of the sensor's messages, if they name one."""
        parts = topic.strip("/").split("/")[:-1]
        spaces = ["".join(f"/{part}" for part in parts[:n]) for n in range(len(parts), -1, -1)]
        for space in spaces:
            if chains := list(self._within(topic, space, frame.strip("/"))):
                return max(chains, key=lambda chain: chain.is_on_a_map)
        raise InputError(
            f"{self._bag.path}: nothing says where {topic} was measured; record /tf and "
            "/tf_static, /amcl_pose or /odom too"
        )

    def _within(self, sensor: str, space: str, frame: str) -> Iterator[Chain]:
        """The chains of the one robot in a namespace. They are read only until one is on a map."""
        topics = [topic for topic in self._topics if topic.startswith(f"{space}/")]
        for chain in self._chains(sensor, space, frame, topics):
            yield chain
            if chain.is_on_a_map:
                return

    def _chains(self, sensor: str, space: str, frame: str, topics: list[str]) -> Iterator[Chain]:
        trees = [t for t in self._topics if t.endswith("/tf") and (t in topics or t == "/tf")]
        own_trees = [t for t in trees if t in topics]
        for tf in sorted(trees, key=len, reverse=True):
            if tf != "/tf" and len(own_trees) > 1 and tf != f"{space}/tf":
                continue
            tree, prefix = self._tree(tf), space.strip("/")
            frames = [f for f in tree if tf in topics or re.match(rf"{re.escape(prefix)}[/_]", f)]
            bases = next(filter(None, ([f for f in frames if f.endswith(b)] for b in _BASES)), [])
            named = [f for f in frames if frame and f in (frame, f"{prefix}/{frame}")]
            for candidate in [*named, *bases * (len(bases) == 1)]:
                if chain := chain_from(tree, candidate, tf):
                    yield chain
        kinds = {topic: self._bag.topics[topic].msgtype for topic in topics}
        estimates = [t for t, kind in kinds.items() if kind in ESTIMATES]
        odometry = [t for t, kind in kinds.items() if kind == ODOMETRY]
        amcl = [topic for topic in estimates if topic.endswith("/amcl_pose")]
        # Other poses may be those of something that the robot sees.
        own = [t for t in estimates if self._is_chosen or t.endswith(("/pose", "/robot_pose"))]
        for group in (amcl or own, list(robots_by_topic(odometry, lambda _: None))):
            if len(group) > 1:
                raise InputError(
                    f"{self._bag.path}: {sensor} may belong to any of {', '.join(group)}; "
                    "name its poses with --poses"
                )
            yield from map(self._poses, group)

    def _read_tree(self, topic: str) -> dict[str, Link]:
        return read_tree(self._bag, {topic, f"{topic}_static"} & {*self._bag.topics_of(TF)})


def is_named(topic: str, name: str) -> bool:
    """A name that does not begin with a slash stands for that topic in every namespace."""
    return topic == name if name.startswith("/") else topic.endswith(f"/{name}")
