"""What passes between a robot's logic and the server that docks it."""

from dataclasses import dataclass

from fleetsense.core.geometry import Pose
from fleetsense.core.protocol import Message


@dataclass(frozen=True)
class DockCommand(Message):
    """Replaces any earlier command."""

    number: int


@dataclass(frozen=True)
class Dock(DockCommand):
    """Drive onto the dock."""

    pose: Pose
    """Of the robot once it is docked."""


@dataclass(frozen=True)
class Undock(DockCommand):
    """Back off the dock."""


@dataclass(frozen=True)
class CancelDocking(DockCommand):
    """End the manoeuvre of this number."""


@dataclass(frozen=True)
class Manoeuvring(Message):
    """Sent in place of a velocity while the server drives, so that the brake keeps quiet."""


@dataclass(frozen=True)
class DockNews(Message):
    """Anything that the server or the base says about docking."""


@dataclass(frozen=True)
class DockResult(DockNews):
    """How the command of this number ended."""

    number: int
    failure: str = ""
    """Empty if it succeeded."""


@dataclass(frozen=True)
class DockServer(DockNews):
    """Whether the server can take commands."""

    ready: bool


@dataclass(frozen=True)
class DockContact(DockNews):
    """A Create 3's `dock_status`. Nav2 has nothing like it."""

    is_docked: bool
