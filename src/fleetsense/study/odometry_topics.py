"""Tells which robot each odometry topic belongs to."""

import re
from collections.abc import Callable, Iterable

_SOURCES = {
    *("odom", "odometry", "diff", "drive", "diffdrive", "mobile", "base", "platform", "wheel"),
    *("ekf", "ukf", "filtered", "laser", "lidar", "rf2o", "camera", "visual", "vio", "t265"),
    *("zed", "zed2", "zed2i", "node", "rtabmap", "ground", "truth", "cont"),
}
"""A namespace made of these words says where the odometry comes from, and names no robot."""
_NAMED_IN_THE_LEAF = re.compile(r"(\w*\d)_odom(?:etry)?|odom(?:etry)?_([a-z]\w*\d)")


def robots_by_topic(topics: Iterable[str], warn: Callable[[str], object]) -> dict[str, str]:
    """One topic for each robot: the one named odom, nearest to the robot's namespace."""
    owners = {topic: _owner(topic) for topic in topics}
    known, groups = set(owners.values()), dict[tuple[str, ...], list[str]]()
    for topic in sorted(
        owners, key=lambda t: (t.split("/")[-1] != "odom", t.count("/"), len(t), t)
    ):
        # No robot lies inside another's namespace.
        outer = (owners[topic][:depth] for depth in range(1, len(owners[topic])))
        groups.setdefault(next((o for o in outer if o in known), owners[topic]), []).append(topic)
    names: dict[str, None] = {}
    for owner, (chosen, *others) in groups.items():
        name = re.sub(r"\W+", "_", "_".join(owner)).strip("_") or "robot"
        name = f"{name}_{len(names) + 1}" if name in names else name
        while name in names:
            name += "_"
        names[name] = None
        if others:
            warn(f"{name} is followed by {chosen}, and not by {', '.join(others)}")
    return {group[0]: name for group, name in zip(groups.values(), names, strict=True)}


def _owner(topic: str) -> tuple[str, ...]:
    *spaces, leaf = topic[:300].strip("/").split("/")
    if not spaces and (found := _NAMED_IN_THE_LEAF.fullmatch(leaf)):
        name = found[1] or found[2]
        return () if _is_a_source(name) else (name,)
    while spaces and _is_a_source(spaces[-1]):
        spaces.pop()
    return tuple(spaces)


def _is_a_source(name: str) -> bool:
    return name.lower().endswith("controller") or set(name.lower().split("_")) <= _SOURCES
