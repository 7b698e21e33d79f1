"""A mission's progress on standard output: a bar on a terminal, and plain lines elsewhere."""

import io
import math
import sys
from contextlib import suppress

from tqdm import tqdm

from fleetsense.captures.messages import Capture, CaptureState
from fleetsense.core.health import Alarm
from fleetsense.core.protocol import Message
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.measurements.messages import Alert
from fleetsense.missions.messages import MissionStatus
from fleetsense.record.truth import GroundTruth
from fleetsense.view.summary import mission_outcome

_LINES_WITHOUT_A_BAR = 10
_EVENTS_REMEMBERED = 2000


def tolerate_any_text() -> None:
    """A name that the terminal's encoding lacks must not end a mission."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


class ProgressDisplay:
    """Prints how far the mission is, and its events and alarms."""

    def __init__(self, duration: float, quiet: bool = False, start: float = 0.0) -> None:
        self._quiet = quiet
        tolerate_any_text()
        self._duration = duration
        self._time = start
        self._said: dict[str, str] = {}
        self._alerts: dict[str, bool] = {}
        self._bar = tqdm(
            total=duration if math.isfinite(duration) else None,
            file=sys.stdout,
            disable=None,
            leave=False,
            dynamic_ncols=True,
            bar_format="{n:7.1f} s"
            + " of {total:g} |{bar}| {remaining} left" * math.isfinite(duration),
        )

    def show(self, message: Message) -> None:
        if self._quiet and self._bar.disable:
            return
        # A closed terminal or pipe must not cost the results.
        with suppress(OSError):
            if isinstance(message, GroundTruth):
                self._advance(min(message.time, self._duration))
            elif isinstance(message, Alarm):
                self._say(f"{message.node} is {message.condition.value}: {message.reason}")
            elif isinstance(message, MissionStatus):
                self._say(f"mission {mission_outcome(message)}")
            elif isinstance(message, Alert):
                if self._alerts.get(message.event_id) != message.active:
                    self._alerts[message.event_id] = message.active
                    self._say(f"alert{'' if message.active else ' over'}: {message.text}")
            elif isinstance(message, Capture) and message.state is CaptureState.TAKEN:
                self._say(f"event {message.event_id} brings back {message.name}: {message.detail}")
            elif isinstance(message, EventStatus):
                # A restarted dispatcher repeats what it knows.
                text = _describe(message)
                if self._said.get(message.id) != text:
                    self._said[message.id] = text
                    self._say(text)
        for said in (self._said, self._alerts):
            if len(said) > _EVENTS_REMEMBERED:
                del said[next(iter(said))]

    def warn(self, text: str) -> None:
        """Even when it is quiet."""
        with suppress(OSError):
            self._bar.write(f"warning: {text}", file=sys.stdout)
            sys.stdout.flush()

    def close(self) -> None:
        with suppress(OSError):
            self._bar.close()

    def _advance(self, time: float) -> None:
        before, self._time = self._time, time
        if not self._bar.disable:
            self._bar.update(time - self._bar.n)
        share = self._duration / _LINES_WITHOUT_A_BAR
        if self._bar.disable and time // share > before // share:
            self._say(f"{time / self._duration:.0%} of the mission")

    def _say(self, text: str) -> None:
        if self._quiet:
            return
        self._bar.write(f"{self._time:7.1f} s  {text}", file=sys.stdout)
        sys.stdout.flush()


def _describe(event: EventStatus) -> str:
    name = f"event {event.id}"
    if event.status is Status.SERVED:
        return f"{name} served by {event.robot}{event.reason and f' ({event.reason})'}"
    if event.status is not Status.PENDING:
        return f"{name} {event.status.value} {event.reason and f'({event.reason})'}".strip()
    if event.robot:
        return f"{name} goes to {event.robot}"
    if event.reason:
        return f"{name} waits: {event.reason}"
    return f"{name} raised at ({event.position[0]:g}, {event.position[1]:g})"
