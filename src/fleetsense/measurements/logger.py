"""A host's part in measuring: it checks each number, places it, and gets it to the base."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import TIME_SLACK, Message, Protocol, Serial, next_multiple
from fleetsense.core.state import SensorTrouble
from fleetsense.measurements.backlog import Backlog, Spool
from fleetsense.measurements.messages import (
    Measured,
    Reading,
    ReadingAck,
    ReadingBatch,
    Sample,
    Whereabouts,
    WiringProblem,
)
from fleetsense.measurements.pose_history import KEPT_FOR, PoseHistory
from fleetsense.measurements.sensor_check import Fault, SensorCheck
from fleetsense.measurements.settings import Quantity

UNDELIVERED = "the mapper takes no readings; they wait here"

_BATCH = 50
_QUICK_TRIES = 12

# Seconds.
_PERIOD = 1.0
_PACE = 0.1
"""Between the batches of a backlog, which leaves the radio free for heartbeats and orders."""
_QUICK_RETRY, _SLOW_RETRY = 0.25, 2.0
_WAIT_FOR_A_POSE = 3.0
_LEAST_SKEW = 1.0
"""A pose's stamp that is further from the host's clock is of another clock, and not just late."""
_UNDELIVERED_AFTER = 60.0


class _Unplaced(NamedTuple):
    """A sample that waits for the pose after it."""

    sample: Sample
    pose_time: float
    """Its time by the clock of the poses."""
    arrived_at: float


class Logger(Protocol):
    """The protocol on each robot and static sensor that turns samples into delivered readings."""

    listens = (Sample, WiringProblem, Whereabouts, ReadingAck)
    sends = (Measured, ReadingBatch, SensorTrouble)

    def __init__(
        self, name: str, quantities: Iterable[Quantity], spool: Spool, place: XY | None = None
    ) -> None:
        """`place` is a static sensor's."""
        self.backlog = Backlog(spool)
        self._name, self._place = name, place
        self._checks = {quantity.name: SensorCheck(quantity, name) for quantity in quantities}
        self._poses, self._skew, self._is_asleep = PoseHistory(), 0.0, False
        self._unplaced: list[_Unplaced] = []
        self._serial = Serial()
        self._tick_at, self._send_at = 0.0, math.inf
        self._tries, self._first_try_at = 0, 0.0
        self._trouble: str | None = None

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Sample) and message.quantity in self._checks:
            return self._on_sample(message, now)
        if isinstance(message, Whereabouts):
            self._is_asleep = message.asleep
            if self._place is None:
                self._poses.add(message.time, message.position)
                self._skew = message.time - now if abs(message.time - now) > _LEAST_SKEW else 0.0
                return self._place_samples(now)
        elif isinstance(message, WiringProblem) and message.quantity in self._checks:
            self._checks[message.quantity].wiring = message.problem
        elif isinstance(message, ReadingAck) and message.robot == self._name:
            self._on_ack(message, now)
        return []

    def wake(self, now: float) -> list[Message]:
        sent: list[Message] = []
        if now + TIME_SLACK >= self._tick_at:
            self._tick_at = next_multiple(now, _PERIOD)
            sent += [*self._place_samples(now), *self._report(now)]
            self.backlog.save()
            if not self._tries:
                self._send_at = now
        if now + TIME_SLACK >= self._send_at:
            sent += self._send(now)
        self.next_wake = min(self._tick_at, self._send_at)
        return sent

    def leap(self, seconds: float) -> None:
        if self._place is None:
            self._skew -= seconds
        self._first_try_at += seconds

    def _on_sample(self, sample: Sample, now: float) -> list[Message]:
        check = self._checks[sample.quantity]
        if not check.quantity.use_stamp:
            sample = Sample(sample.quantity, None, sample.value)
        if self._is_asleep or not check.admit(sample, now):
            return []
        present = now + self._skew
        time = present if sample.time is None else sample.time
        if not present - KEPT_FOR <= time <= present + _WAIT_FOR_A_POSE / 2:
            check.note(Fault.WRONG_CLOCK, now)
            return []
        self._unplaced.append(_Unplaced(sample, time, now))
        return self._place_samples(now)

    def _place_samples(self, now: float) -> list[Message]:
        waiting, self._unplaced, taken = self._unplaced, [], list[Message]()
        for entry in waiting:
            (sample, time, arrived_at), check = entry, self._checks[entry.sample.quantity]
            if (place := self._place or self._poses.at(time)) is not None:
                stamp = arrived_at if sample.time is None else sample.time - self._skew
                reading = Reading(stamp, self._name, sample.quantity, place, sample.value)
                check.follow(reading)
                if self.backlog.add(reading, check.quantity.buffer):
                    check.note(Fault.THINNED, math.inf)
                taken.append(Measured(reading))
            elif time > self._poses.latest and now - arrived_at < _WAIT_FOR_A_POSE:
                self._unplaced.append(entry)
            else:
                check.lose(now)
        return taken

    def _send(self, now: float) -> list[Message]:
        if not self.backlog:
            self._send_at = math.inf
            return []
        if not self._tries:
            self._first_try_at = now
        self._tries += 1
        self._send_at = now + (_QUICK_RETRY if self._tries < _QUICK_TRIES else _SLOW_RETRY)
        sessions, numbers, readings = zip(*self.backlog.oldest(_BATCH), strict=True)
        name, sequence = self._name, self._serial.next(now)
        return [ReadingBatch(name, name, sequence, sessions[0], numbers, readings)]

    def _on_ack(self, ack: ReadingAck, now: float) -> None:
        if self.backlog.acknowledge(ack.session, ack.number):
            self._tries = 0
            self._send_at = now + _PACE if len(self.backlog) >= _BATCH else math.inf
            self.next_wake = min(self._tick_at, self._send_at)
            for check in self._checks.values():
                check.let_pass(Fault.THINNED, now)

    def _report(self, now: float) -> list[Message]:
        problems = []
        for check in self._checks.values():
            if self._is_asleep:
                check.excuse_silence(now)
            problems += check.problems(now)
        if self._tries and now - self._first_try_at > _UNDELIVERED_AFTER:
            problems.append(UNDELIVERED)
        before, self._trouble = self._trouble, ", ".join(dict.fromkeys(problems))
        return [] if self._trouble == before else [SensorTrouble(self._trouble)]
