"""A sensor at a fixed place: it reports what it detects until the dispatcher has it."""

from dataclasses import dataclass

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Message, Protocol, Serial, Stage, next_multiple
from fleetsense.core.settings import Settings, setting
from fleetsense.core.state import Activity, RobotState
from fleetsense.dispatch.ledger import check_event
from fleetsense.dispatch.messages import Detection, EventStatus, Receipt, Stimulus

_PERIOD = 1.0


@dataclass(frozen=True)
class SensorSettings(Settings):
    range: float = setting(
        3.0,
        "Metres within which a static sensor detects an event in sight; with 0 they only relay.",
        most=1e6,
    )


class StaticSensor(Protocol):
    listens = (Stimulus, Receipt)
    sends = (Detection, RobotState)

    def __init__(self, name: str, position: XY) -> None:
        self._name = name
        self._position = position
        self._serial = Serial()
        self._unconfirmed: dict[str, EventStatus] = {}

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Stimulus):
            event = self.event_of(message, now)
            return [self._detection(self._unconfirmed.setdefault(event.id, event), now)]
        if isinstance(message, Receipt) and message.robot == self._name:
            self._unconfirmed.pop(message.event_id, None)
        return []

    def wake(self, now: float) -> list[Message]:
        self.next_wake = next_multiple(now, _PERIOD)
        state = RobotState(self._position, 0.0, 0.0, Activity.IDLE, 0, Stage.IDLE)
        return [state, *(self._detection(event, now) for event in self._unconfirmed.values())]

    def event_of(self, stimulus: Stimulus, now: float) -> EventStatus:
        """Raises `InputError` for a stimulus that no dispatcher would take."""
        event = EventStatus(
            stimulus.id or f"{self._name}-{self._serial.next(now)}",
            now,
            stimulus.position,
            stimulus.stay,
            priority=stimulus.priority,
            deadline=stimulus.deadline,
            reporter="" if stimulus.id else self._name,
        )
        check_event(event)
        return event

    def _detection(self, event: EventStatus, now: float) -> Detection:
        return Detection(self._name, self._name, self._serial.next(now), self._position, event)
