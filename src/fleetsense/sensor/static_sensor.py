"""A sensor at a fixed place: while awake it detects, and it reports until the dispatcher has it.

Its radio stays on while it sleeps, so it still relays and is still heard.
"""

from dataclasses import replace

from fleetsense.allocate.local_greedy import Bid
from fleetsense.building.blockages import BlockageMap
from fleetsense.building.messages import BlockageReport
from fleetsense.core.protocol import TIME_SLACK, Message, Protocol, Serial, Stage, next_multiple
from fleetsense.core.state import Activity, RobotState, Trouble
from fleetsense.dispatch.messages import Detection, EventStatus, Receipt, Stimulus
from fleetsense.dispatch.server.event_ids import is_a_retry, renamed
from fleetsense.dispatch.server.event_tracker import check_event
from fleetsense.missions.messages import SensorPlan, SensorState
from fleetsense.missions.planner import SensorContext
from fleetsense.schedule.pop import PopHello
from fleetsense.sensor.sleep_scheduler import SleepScheduler

_PERIOD = 1.0
_LOW_CHARGE = 0.05


class StaticSensor(Protocol):
    """The protocol that turns stimuli into detections, and sleeps on schedule."""

    listens = (Stimulus, Receipt, SensorPlan, PopHello, Bid, BlockageReport)
    sends = (Detection, RobotState, SensorState, PopHello, Bid, BlockageReport)

    def __init__(self, name: str, setup: SensorContext) -> None:
        self.scheduler = SleepScheduler(name, setup)
        self._name, self._position, self._full = name, setup.places[name], setup.sensors.capacity
        self._serial = Serial()
        self._blockages = BlockageMap(name)
        self._unconfirmed: dict[str, EventStatus] = {}
        self._told: tuple[bool, bool] | None = None
        self._next_word = 0.0

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Stimulus):
            event = self._event_of(message, now)
            if self.scheduler.awake:
                return [self._detection(self._hold(event), now)]
        elif isinstance(message, Receipt):
            if message.robot == self._name:
                self._unconfirmed.pop(message.event_id, None)
        elif isinstance(message, BlockageReport):
            self._blockages.hear(message, now)
        elif not self.scheduler.is_spent:
            self.scheduler.receive(message, now)
            self.next_wake = min(self.next_wake, self.scheduler.next_change(now))
        return []

    def wake(self, now: float) -> list[Message]:
        scheduler = self.scheduler
        sent = scheduler.advance(now)
        if self._told != (scheduler.awake, scheduler.is_spent):
            self._told = scheduler.awake, scheduler.is_spent
            sent.append(
                SensorState(now, self._name, scheduler.awake, scheduler.duty, scheduler.energy)
            )
        if scheduler.is_spent:
            return [*super().wake(now), *(m for m in sent if isinstance(m, SensorState))]
        if now + TIME_SLACK >= self._next_word:
            self._next_word = next_multiple(now, _PERIOD)
            trouble = (
                Trouble.LOW_CHARGE.value if scheduler.energy < _LOW_CHARGE * self._full else ""
            )
            state = RobotState(
                position=self._position,
                yaw=0.0,
                energy=scheduler.energy,
                activity=Activity.IDLE,
                post_number=0,
                post_stage=Stage.IDLE,
                trouble=trouble,
            )
            sent += [state, *(self._detection(e, now) for e in self._unconfirmed.values())]
            sent += self._blockages.tick(now)
        self.next_wake = min(self._next_word, scheduler.next_change(now))
        return sent

    def leap(self, seconds: float) -> None:
        self.scheduler.leap(seconds)
        held = self._unconfirmed.values()
        self._unconfirmed = {event.id: replace(event, time=event.time + seconds) for event in held}

    def _hold(self, event: EventStatus) -> EventStatus:
        """A receipt names only the id, so two events that wait for one must not share it."""
        held = self._unconfirmed.setdefault(event.id, event)
        return held if is_a_retry(held, event) else self._hold(renamed(event))

    def _event_of(self, stimulus: Stimulus, now: float) -> EventStatus:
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
