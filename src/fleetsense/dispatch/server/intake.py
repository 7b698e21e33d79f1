"""The rules by which a dispatcher admits an event."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import shapely

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY
from fleetsense.core.profile import SENSOR_NAME
from fleetsense.core.protocol import MOST_SECONDS
from fleetsense.dispatch.messages import (
    MOST_PRIORITY,
    EventStatus,
    Stimulus,
)
from fleetsense.dispatch.recurring import Recurrence
from fleetsense.dispatch.server.abilities import Abilities
from fleetsense.field import Roadmap

_MOST_NEEDS = 16


@dataclass(frozen=True)
class IntakeRules:
    """What a dispatcher needs to admit, merge or refuse a new event."""

    roadmap: Roadmap
    merge_radius: float
    merge_window: float
    expected: Mapping[str, XY] = field(default_factory=dict)
    """The places of events still to come, whose ids no other may take."""
    recurring: tuple[Recurrence, ...] = ()
    patience: float = 0.0
    """Seconds from its time after which a blocked event is refused; 0 for never."""
    keep_out: shapely.Geometry = field(default_factory=shapely.Polygon)
    keep: float = math.inf
    """Seconds for which the journal keeps an ended event that has left the memory."""
    abilities: Abilities = field(default_factory=Abilities)


def check_event(event: EventStatus | Stimulus) -> None:
    if not all(map(math.isfinite, event.position)) or not 0 <= event.stay <= MOST_SECONDS:
        raise InputError("an event needs a finite position and a stay of 0 to 1e8 seconds")
    if not 0 <= event.deadline <= MOST_SECONDS:
        raise InputError("an event's deadline is the seconds that it may wait, or 0 for none")
    if len(event.needs) > _MOST_NEEDS or not all(map(SENSOR_NAME.fullmatch, event.needs)):
        raise InputError(f"an event needs at most {_MOST_NEEDS} sensors, with names like thermal")
    if abs(event.priority) > MOST_PRIORITY:
        raise InputError(f"an event's priority is from -{MOST_PRIORITY} to {MOST_PRIORITY}")
