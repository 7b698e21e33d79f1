"""What a planner must remember of its missions across a restart."""

from dataclasses import dataclass

from fleetsense.missions.messages import Mission

Timed = tuple[float, Mission]
"""A mission of the scenario, and the seconds from the network's start at which it is given."""


@dataclass(frozen=True)
class MissionHistory:
    """The missions that are running, whoever gave them."""

    began: float
    """The network's start, from which lifetimes count."""
    running: tuple[Mission, ...] = ()
    played: tuple[Timed, ...] = ()
    """Those of the scenario that were given already, and must not undo an operator's."""
