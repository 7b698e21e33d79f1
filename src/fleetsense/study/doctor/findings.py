"""What the doctor has heard of a robot, and what it finds."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from fleetsense.core.geometry import Pose
from fleetsense.core.state import RobotState
from fleetsense.robot.messages import Scan
from fleetsense.robot.navigation.localisation import Frames


class Verdict(str, Enum):
    """A fault keeps a robot from working, or from being safe. A warning is worth a look."""

    OK = "ok"
    WARNING = "warning"
    FAULT = "FAULT"


class Finding(NamedTuple):
    """The result of one check."""

    subject: str
    verdict: Verdict
    text: str
    cure: str = ""


def ok(subject: str, text: str) -> Finding:
    return Finding(subject, Verdict.OK, text)


def warning(subject: str, text: str, cure: str) -> Finding:
    return Finding(subject, Verdict.WARNING, text, cure)


def fault(subject: str, text: str, cure: str) -> Finding:
    return Finding(subject, Verdict.FAULT, text, cure)


class Arrival(NamedTuple):
    """A message's stamp, and the doctor's clock when it came."""

    stamp: float
    time: float


@dataclass
class Tree:
    """The transforms on one pair of tf topics, with their frames as written."""

    frames: Frames = field(default_factory=Frames)
    names: set[str] = field(default_factory=set)

    def link(self, parent: str, child: str, pose: Pose, stamp: float) -> None:
        self.frames.link(parent, child, pose, stamp)
        self.names |= {parent, child}


@dataclass
class Heard:
    """What has arrived from one robot."""

    shared_tf: Tree | None
    """None without `tf2_msgs`."""
    own_tf: Tree = field(default_factory=Tree)
    odometry: list[Arrival] = field(default_factory=list)
    scan_arrivals: list[Arrival] = field(default_factory=list)
    scans: list[Scan] = field(default_factory=list)
    scan_frame: str = ""
    percentages: list[float] = field(default_factory=list)
    fix: Pose | None = None
    state: RobotState | None = None
    has_moved: bool = False
    is_running: bool = False
    """Whether Fleetsense runs on it, and not only its drivers."""


def as_text(host: str, findings: Iterable[Finding]) -> str:
    lines = [host]
    for subject, verdict, text, cure in findings:
        lines.append(f"  {verdict.value:8} {subject:8} {text}")
        if cure:
            lines.append(f"  {'':8} {'cure:':8} {cure}")
    return "\n".join(lines)
