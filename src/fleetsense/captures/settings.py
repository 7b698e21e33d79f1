"""One entry of the scenario's `captures`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

COLLECTOR = "collector"
"""The name of the base's node."""
MOST_BYTES = 2_000_000
MOST_CAPTURES = 16


@dataclass(frozen=True)
class CaptureSpec:
    """How a robot takes a capture: from a topic or by an action, in its own namespace."""

    topic: str = ""
    action: str = ""
    type: str = ""
    """Such as `sensor_msgs/msg/Image`; by default that of the publisher or the server."""
    goal: Mapping[str, Any] = field(default_factory=dict)
    timeout: float = 10.0
    max_age: float = 1.0
    """How many seconds before the robot's arrival a message may have been stamped."""
    max_bytes: int = 200_000
    always: bool = False
    """Whether every event asks for it."""
