"""The watchdog. It goes by overviews and not by changes, so a missed message loses nothing."""

from collections.abc import Iterable, Mapping

from fleetsense.core.health import Alarm, AlarmReason, Condition, FleetHealth, Health
from fleetsense.core.protocol import TIME_SLACK, Message, Protocol, next_multiple
from fleetsense.monitor.watchdog.faults import faults_of
from fleetsense.monitor.watchdog.ledger import Ledger
from fleetsense.monitor.watchdog.messages import (
    DISK,
    PULSE_PERIOD,
    BaseHealth,
    DiskUse,
    Kind,
    Notice,
    Pulse,
    Restart,
)
from fleetsense.monitor.watchdog.processes import ProcessWatch
from fleetsense.monitor.watchdog.settings import AlarmSettings

_MUST_LAST = {Kind.LOST: 10.0, Kind.STRANDED: 10.0, Kind.TROUBLE: 60.0}
"""Seconds. A robot often gets out of these by itself."""
_ROOM_AGAIN = 1.25
"""A full disk needs this many times the least free space, so that it does not flap."""
_OF_THE_BASE = (Kind.SILENT, Kind.DISK_FULL)
_UNWATCHED = "is no longer watched"


class Watchdog(Protocol):
    """Watches the base's processes and disk, and keeps the incidents of the whole fleet."""

    listens = (Pulse, FleetHealth)
    sends = (Alarm, BaseHealth, Notice, Restart)

    def __init__(
        self, needed: Iterable[str], settings: AlarmSettings, startup: float, ledger: Ledger
    ) -> None:
        """A needed process that is not heard in the `startup` seconds has failed."""
        self.ledger = ledger
        self._processes = ProcessWatch(needed, settings, startup)
        self._settings, self._startup = settings, startup
        self._checks = 0
        self._disk, self._is_disk_full = DiskUse(), Kind.DISK_FULL in ledger.of(DISK)
        self._changing: dict[str, dict[Kind, float]] = {}
        """Since when a fault has been there with no incident, or away with one."""

    def receive(self, message: Message, now: float) -> list[Message]:
        sent: list[Message] = []
        if isinstance(message, Pulse):
            alarms = self._processes.hear(message, now)
            if alarms and alarms[0].state is Health.FAILED:
                words = "ended, and was started again"
                sent += self._judge(message.process, {Kind.SILENT: words}, now)
            sent += alarms
        elif isinstance(message, FleetHealth):
            for node in message.nodes:
                if (faults := faults_of(node)) is not None:
                    sent += self._judge(node.node, faults, now)
                else:
                    self._changing.pop(node.node, None)
            sent += self._end_the_unwatched({node.node for node in message.nodes}, False, now)
        self.ledger.commit()
        return sent

    def measure(self, disk: DiskUse, now: float) -> list[Message]:
        """Takes the driver's look at the disk, and returns the messages to send."""
        self._disk, was_full = disk, self._is_disk_full
        least = 1e6 * self._settings.least_free * (_ROOM_AGAIN if was_full else 1.0)
        self._is_disk_full = disk.free < least
        if self._is_disk_full == was_full:
            return []
        words = Kind.DISK_FULL.value
        reason, trouble = (
            (f"{AlarmReason.NO_LONGER.value}: {words}", "") if was_full else (words,) * 2
        )
        return [Alarm(now, DISK, Health.ALIVE, reason, trouble=trouble)]

    def wake(self, now: float) -> list[Message]:
        self.next_wake = next_multiple(now, PULSE_PERIOD)
        self._checks += 1
        sent = self._processes.check(now)
        processes = self._processes.overview()
        for process in processes:
            if process.condition is not Condition.NEVER_SEEN:
                silent = {Kind.SILENT: f"has been silent for {process.silence:g} s"}
                has_failed = process.condition is Condition.FAILED
                sent += self._judge(process.process, silent if has_failed else {}, now)
        if self._disk.size:
            full = {Kind.DISK_FULL: f"of the base is full: {self._disk.free / 1e6:.0f} MB are free"}
            sent += self._judge(DISK, full if self._is_disk_full else {}, now)
        if self._checks * PULSE_PERIOD > self._startup:
            sent += self._end_the_unwatched(
                {DISK, *(each.process for each in processes)}, True, now
            )
        self.ledger.commit()
        incidents, unsent = self.ledger.incidents, len(self.ledger.unsent)
        return [*sent, BaseHealth(now, processes, self._disk, incidents, unsent)]

    def _judge(
        self, node: str, faults: Mapping[Kind, str], now: float, ending: str = ""
    ) -> list[Notice]:
        incidents, before = self.ledger.of(node), self._changing.pop(node, {})
        sent: list[Notice] = []
        # A host that has failed says nothing of its troubles, so they are not known to be over.
        is_mute = Kind.FAILED in faults
        for kind in Kind if faults or incidents else ():
            is_there = kind in faults
            if is_there == (kind in incidents) or (is_mute and not is_there):
                continue
            since = before.get(kind, now)
            wait = _MUST_LAST.get(kind, 0.0) if is_there else self._settings.clear_after
            if now - since + TIME_SLACK < wait:
                self._changing.setdefault(node, {})[kind] = since
            elif is_there:
                sent += self.ledger.begin(node, kind, faults[kind], now)
            else:
                sent.append(self.ledger.end(incidents[kind], now, ending))
        return sent

    def _end_the_unwatched(self, watched: set[str], at_base: bool, now: float) -> list[Notice]:
        """Such as a robot that has been retired, or a dashboard that is now off."""
        gone = {
            incident.node
            for incident in self.ledger.incidents
            if (incident.kind in _OF_THE_BASE) == at_base and incident.node not in watched
        }
        return [each for node in sorted(gone) for each in self._judge(node, {}, now, _UNWATCHED)]
