"""The life of an event. Once it has ended, it stays so."""

from dataclasses import replace
from enum import Enum
from typing import Any

from fleetsense.core.lifecycle import Lifecycle
from fleetsense.dispatch.messages import EventStatus, Status


class Phase(Enum):
    """`Status`, with `pending` split by whether the event has a robot."""

    WAITING = "pending, with no robot"
    ASSIGNED = "pending, with a robot"
    SERVED = "served"
    REFUSED = "refused"
    CANCELLED = "cancelled"


class Step(Enum):
    """What can happen to an event."""

    ASSIGN = "a robot is ordered"
    TAKE_BACK = "taken from its robot"
    VISIT = "a robot reports its visit"
    REFUSE = "no robot can serve it"
    CANCEL = "withdrawn"


_ENDINGS = {Step.VISIT: Phase.SERVED, Step.REFUSE: Phase.REFUSED, Step.CANCEL: Phase.CANCELLED}
EVENT = Lifecycle(
    Phase.WAITING,
    {
        # A robot that was given up for dead can still report a visit to an event that waits.
        Phase.WAITING: {Step.ASSIGN: Phase.ASSIGNED, Step.TAKE_BACK: Phase.WAITING, **_ENDINGS},
        Phase.ASSIGNED: {Step.ASSIGN: Phase.ASSIGNED, Step.TAKE_BACK: Phase.WAITING, **_ENDINGS},
        Phase.SERVED: {},
        Phase.REFUSED: {},
        Phase.CANCELLED: {},
    },
)

STEP_TO = {Status(phase.value): step for step, phase in _ENDINGS.items()}
"""The step that ends an event with each status."""


def phase_of(event: EventStatus) -> Phase:
    """Derived from the message's fields, so that journals and bags need store nothing more."""
    if event.status is Status.PENDING:
        return Phase.ASSIGNED if event.robot else Phase.WAITING
    return Phase(event.status.value)


def advance(
    event: EventStatus, step: Step, robot: str = "", reason: str = "", **details: Any
) -> EventStatus:
    """The event after the step; unchanged if the table does not allow that step."""
    if not EVENT.allows(phase_of(event), step):
        return event
    phase = EVENT.after(phase_of(event), step)
    status = Status.PENDING if EVENT.transitions[phase] else Status(phase.value)
    return replace(event, status=status, robot=robot, reason=reason, **details)
