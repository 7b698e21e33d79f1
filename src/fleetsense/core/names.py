"""Users' names for their hosts, and the ROS namespaces that stand for them."""

import re
import zlib

ROS_NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9]){0,63}")


def namespace_of(name: str) -> str:
    """The name itself if ROS allows it; `TH_0041` for `TH-0041`, and `sensor_7` for `7`."""
    if not name or ROS_NAME.fullmatch(name):
        return name
    words = re.findall(r"[A-Za-z0-9]+", name)
    if not words or words[0][0].isdigit():
        words.insert(0, "sensor")
    if not name.isascii():
        words.append(f"{zlib.crc32(name.encode()):08x}")
    return "_".join(words)
