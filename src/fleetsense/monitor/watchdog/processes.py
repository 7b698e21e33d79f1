"""Judges the base's processes by their pulses.

Silence is counted in the watchdog's own checks and not read from the clock. So a computer that
slept, a clock that jumped or a watchdog that was itself held up gets no process blamed.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from fleetsense.core.health import Alarm, AlarmReason, Condition, Health
from fleetsense.core.protocol import Message
from fleetsense.monitor.watchdog.messages import PULSE_PERIOD, ProcessHealth, Pulse, Restart
from fleetsense.monitor.watchdog.settings import AlarmSettings

_MOST_PROCESSES = 100


@dataclass
class _Record:
    """The watchdog's record of one process."""

    last: Pulse | None = None
    missed: int = 0
    has_failed: bool = False
    was_killed: bool = False
    restarts: int = 0

    @property
    def silence(self) -> float:
        return max(0, self.missed - 1) * PULSE_PERIOD

    @property
    def condition(self) -> Condition:
        if self.has_failed:
            return Condition.FAILED
        return Condition.NEVER_SEEN if self.last is None else Condition.ALIVE


class ProcessWatch:
    """The needed processes are watched from the start, and any other from its first pulse."""

    def __init__(self, needed: Iterable[str], settings: AlarmSettings, startup: float) -> None:
        self._records = {name: _Record() for name in needed}
        self._needed = frozenset(self._records)
        self._settings, self._startup = settings, max(startup, settings.silent_after)

    def hear(self, pulse: Pulse, now: float) -> list[Alarm]:
        name = pulse.process
        if name not in self._records and len(self._records) >= _MOST_PROCESSES:
            return []
        record, alarms = self._records.setdefault(name, _Record()), []
        is_new = record.last is not None and record.last.incarnation != pulse.incarnation
        if is_new and not record.has_failed:
            # It was back before it was missed, but a death is still worth knowing of.
            alarms.append(_failure(name, f"{AlarmReason.SILENT.value}: its process ended", now))
        if is_new or record.has_failed:
            reason = AlarmReason.RESTARTED if is_new else AlarmReason.HEARD_AGAIN
            alarms.append(Alarm(now, name, Health.ALIVE, reason.value))
        self._records[name] = _Record(pulse, restarts=record.restarts + is_new)
        if pulse.is_last and name not in self._needed:
            del self._records[name]
        return alarms

    def check(self, now: float) -> list[Message]:
        """Call it once in each period of the pulses."""
        settings = self._settings
        sent: list[Message] = []
        for name, record in self._records.items():
            record.missed += 1
            patience = self._startup if record.last is None else settings.silent_after
            if record.silence >= patience and not record.has_failed:
                record.has_failed = True
                silent = f"{AlarmReason.SILENT.value} for {record.silence:g} s"
                sent.append(
                    _failure(name, silent if record.last else AlarmReason.NEVER_HEARD.value, now)
                )
            is_frozen = 0 < settings.restart_after <= record.silence and not record.was_killed
            if is_frozen and record.last is not None:
                record.was_killed = True
                sent.append(Restart(record.last))
        return sent

    def overview(self) -> tuple[ProcessHealth, ...]:
        return tuple(
            ProcessHealth(name, record.condition, record.silence, record.restarts)
            for name, record in self._records.items()
        )


def _failure(name: str, reason: str, now: float) -> Alarm:
    return Alarm(now, name, Health.FAILED, reason, Condition.FAILED)
