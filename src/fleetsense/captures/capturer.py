"""A robot's side of captures: it learns what an event wants, takes it, and sends it to the base."""

import math
from collections import deque
from dataclasses import dataclass, field
from statistics import fmean

from fleetsense.captures.messages import (
    LONGEST_DETAIL,
    Capture,
    CaptureCommand,
    CaptureOrder,
    CapturePart,
    CaptureQuery,
    CaptureReceipt,
    CaptureResult,
    CaptureState,
    Format,
)
from fleetsense.captures.settings import CaptureSpec
from fleetsense.captures.transfer import Uploader
from fleetsense.captures.wishes import Wishes
from fleetsense.core.geometry import XY
from fleetsense.core.protocol import TIME_SLACK, Message, Serial
from fleetsense.measurements.messages import Measured, Reading

# Seconds.
_QUERY_PERIODS = 0.3, 2.0
"""Before the first answer, and after it."""
_FOR_AN_ANSWER = 3.0
_FOR_A_READING, _MOST_FOR_A_READING = 5.0, 60.0
_TO_REPORT_A_FAILURE = 2.0
"""The robot waits this long for the base to hear of a failure before it reports the visit."""
_MOST_READINGS = 1000


@dataclass
class _Visit:
    """What a robot has done about one event's captures."""

    event_id: str
    names: tuple[str, ...]
    is_answered: bool
    ask_at: float = 0.0
    there_since: float | None = None
    position: XY = (0.0, 0.0)
    due: dict[str, float] = field(default_factory=dict)
    """The captures that are being taken, each with the time at which it has failed."""
    lacking: dict[str, str] = field(default_factory=dict)
    ended: set[str] = field(default_factory=set)
    failed_at: float = -math.inf
    readings: dict[str, deque[tuple[float, float]]] = field(default_factory=dict)


class Capturer:
    """Is stepped by the protocol that moves the robot, which stays until `is_done`."""

    listens = (CaptureOrder, CaptureReceipt, CaptureResult, Measured)
    sends = (CaptureQuery, CapturePart)

    def __init__(self, robot: str, wishes: Wishes, has_driver: bool = False) -> None:
        """With no driver, as in the simulator, each capture of a topic or an action fails."""
        self._robot, self._wishes, self._has_driver = robot, wishes, has_driver
        self._uploader, self._serial = Uploader(robot), Serial()
        self._quantities = wishes.measured_by(robot)
        self._measured_at = dict.fromkeys(self._quantities, -math.inf)
        self._visit: _Visit | None = None
        self._attempt = 0
        self._command = CaptureCommand(0, "", (), False, (0.0, 0.0))

    def receive(self, message: Message, now: float) -> None:
        visit = self._visit
        if isinstance(message, CaptureReceipt) and message.robot == self._robot:
            self._uploader.hear(message)
        elif isinstance(message, Measured) and message.reading.quantity in self._quantities:
            self._measure(message.reading, now)
        elif visit is None:
            return
        elif isinstance(message, CaptureOrder) and message.event_id == visit.event_id:
            visit.names, visit.is_answered = message.names, True
        elif isinstance(message, CaptureResult):
            if message.attempt != self._attempt or message.name not in visit.due:
                return
            if message.state is CaptureState.AWAITED:
                visit.lacking[message.name] = message.detail
            else:
                self._end(visit, message, now)

    def step(self, event_id: str, is_there: bool, position: XY, now: float) -> list[Message]:
        """The id is that of the event which the robot works on, or empty."""
        if self._visit is not None and self._visit.event_id != event_id:
            self._report_readings(self._visit, now)
            self._visit = None
        if self._visit is None and self._wishes.applies_to(event_id):
            written = self._wishes.for_event(event_id)
            self._visit = _Visit(event_id, written, is_answered=not self._wishes.specs)
        sent: list[Message] = []
        if (visit := self._visit) is not None:
            sent += self._ask(visit, now)
            self._work(visit, is_there, position, now)
        return [*sent, *self._tell_the_driver(), *self._uploader.packets(now)]

    def leap(self, seconds: float) -> None:
        self._measured_at = {name: at + seconds for name, at in self._measured_at.items()}
        if (visit := self._visit) is not None and visit.there_since is not None:
            visit.there_since += seconds
            visit.due = {name: at + seconds for name, at in visit.due.items()}

    def is_done(self, event_id: str, now: float) -> bool:
        if not self._wishes.applies_to(event_id):
            return True
        visit = self._visit
        if visit is None or visit.event_id != event_id or visit.there_since is None:
            return False
        if not visit.is_answered and now - visit.there_since < _FOR_AN_ANSWER:
            return False
        if {*visit.names, *self._quantities} - visit.ended - visit.readings.keys():
            return False
        is_told = not self._uploader.holds_a_failure_of(event_id)
        return is_told or now - visit.failed_at >= _TO_REPORT_A_FAILURE

    def _measure(self, reading: Reading, now: float) -> None:
        visit, self._measured_at[reading.quantity] = self._visit, now
        if visit and visit.there_since is not None and reading.time >= visit.there_since:
            kept = visit.readings.setdefault(reading.quantity, deque(maxlen=_MOST_READINGS))
            kept.append((reading.time, reading.value))

    def _ask(self, visit: _Visit, now: float) -> list[Message]:
        """It asks again on the way, as an event's captures may reach the collector after it."""
        is_settled = visit.is_answered and (visit.there_since is not None or not self._wishes.specs)
        if is_settled or now + TIME_SLACK < visit.ask_at:
            return []
        visit.ask_at = now + _QUERY_PERIODS[visit.is_answered]
        return [CaptureQuery(self._robot, self._robot, self._serial.next(now), visit.event_id)]

    def _work(self, visit: _Visit, is_there: bool, position: XY, now: float) -> None:
        """A robot that is stopped, or makes way for another, begins its open captures anew."""
        if not is_there:
            visit.there_since, visit.due, visit.lacking = None, {}, {}
            return
        if visit.there_since is None:
            visit.there_since, visit.position = now, position
            self._attempt += 1
        for name in (name for name in visit.names if name not in visit.ended):
            if (spec := self._wishes.specs.get(name)) is None:
                self._fail(visit, name, "the robot's scenario has no such capture", now)
            elif not self._has_driver:
                self._fail(visit, name, _not_simulated(spec), now)
            elif now + TIME_SLACK >= visit.due.setdefault(name, now + spec.timeout):
                lacking = visit.lacking.get(name, "no answer")
                self._fail(visit, name, f"{lacking} after {spec.timeout:g} s", now)
        waited = now - visit.there_since
        for name in sorted(self._quantities.keys() - visit.readings.keys() - visit.ended):
            # A slow sensor is waited for, but not one that has long been silent.
            is_silent = now - self._measured_at[name] >= self._quantities[name].silent_after
            if (is_silent and waited >= _FOR_A_READING) or waited >= _MOST_FOR_A_READING:
                self._fail(visit, name, f"no reading after {waited:.0f} s", now)

    def _tell_the_driver(self) -> list[Message]:
        command = CaptureCommand(self._attempt, "", (), False, (0.0, 0.0))
        if (visit := self._visit) is not None:
            names = [n for n in visit.names if n in self._wishes.specs and n not in visit.ended]
            is_there = visit.there_since is not None
            command = CaptureCommand(
                self._attempt, visit.event_id, tuple(names), is_there, visit.position
            )
        before, self._command = self._command, command
        return [command] if self._has_driver and command != before else []

    def _report_readings(self, visit: _Visit, now: float) -> None:
        for name, readings in visit.readings.items():
            first = readings[0][0]
            rows = (f"{time - first:.2f},{value:.7g}\n" for time, value in readings)
            table = "".join(["seconds,value\n", *rows]).encode()
            detail = _describe([value for _, value in readings], self._quantities[name].unit)
            taken = CaptureResult(0, name, CaptureState.TAKEN, detail, Format.READINGS, table)
            self._end(visit, taken, now, taken_at=first)

    def _fail(self, visit: _Visit, name: str, why: str, now: float) -> None:
        self._end(visit, CaptureResult(0, name, CaptureState.FAILED, why), now)

    def _end(
        self, visit: _Visit, result: CaptureResult, now: float, taken_at: float | None = None
    ) -> None:
        visit.ended.add(result.name)
        visit.due.pop(result.name, None)
        if result.state is CaptureState.FAILED:
            visit.failed_at = now
        capture = Capture(
            event_id=visit.event_id,
            name=result.name,
            state=result.state,
            robot=self._robot,
            time=now if taken_at is None else taken_at,
            position=visit.position,
            detail=" ".join(result.detail.split())[:LONGEST_DETAIL],
            format=result.format,
            data=result.data,
        )
        self._uploader.add(capture, now)


def _not_simulated(spec: CaptureSpec) -> str:
    source = f"topic {spec.topic}" if spec.topic else f"action {spec.action}"
    return f"the simulator has no {source}"


def _describe(values: list[float], unit: str) -> str:
    mean = f"{fmean(values):.4g} {unit}".strip()
    if len(values) == 1:
        return mean
    return f"{mean}, the mean of {len(values)} readings from {min(values):.4g} to {max(values):.4g}"
