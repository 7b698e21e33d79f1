"""The base's part in monitoring: it combines what all pollers have heard, and raises alarms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from scipy.spatial import KDTree

from fleetsense.core.geometry import XY
from fleetsense.core.health import Alarm, AlarmReason, Condition, FleetHealth, NodeHealth
from fleetsense.core.membership import OFF_DUTY, JoinRequest, Membership, MemberState
from fleetsense.core.protocol import BASE, TIME_SLACK, Message, Protocol, Serial, next_multiple
from fleetsense.core.state import FleetStop
from fleetsense.monitor.fleet_stop import StopLatch
from fleetsense.monitor.messages import (
    Aggregate,
    Carried,
    Heartbeat,
    PollerReport,
    PollerRoute,
    Probe,
    Sighting,
    Uplink,
    UplinkAck,
)
from fleetsense.monitor.settings import MonitorSettings
from fleetsense.roster.registrar import Registrar

OVERVIEW_PERIOD = 1.0
_EDGE = 0.8
"""Metres from the edge of radio range within which a robot that moves may have driven out."""


@dataclass
class _Record:
    """The sink's record of one node."""

    last: Sighting
    heard_at: float | None = None
    condition: Condition = Condition.ALIVE
    trouble: str = ""
    restarted: bool = False
    doubted_at: float = math.inf
    expected_since: float = -math.inf


class Sink(Protocol):
    """The monitor at the base. It judges each node's health, and holds the stop and the roster."""

    listens = (Heartbeat, Aggregate, Uplink, PollerReport, JoinRequest)
    sends = (Heartbeat, UplinkAck, Probe, Alarm, FleetHealth, FleetStop, Membership)

    def __init__(
        self,
        roster: Mapping[str, XY],
        position: XY,
        settings: MonitorSettings,
        radio_range: float = math.inf,
        publishes_health: bool = False,
        registrar: Registrar | None = None,
    ) -> None:
        """With a registrar, it watches the robots that are active, and the rest of `roster`."""
        self.registrar = registrar
        self._robots = set(registrar.membership.by_name if registrar else ())
        self._next_overview = 0.0 if publishes_health else math.inf
        self._position, self._settings, self._range = position, settings, radio_range
        self._records = {n: _Record(Sighting(n, -1, 0.0, xy, 0.0, -1)) for n, xy in roster.items()}
        self._serial = Serial()
        self._started: float | None = None
        self._deaf_until = 0.0
        self._witnesses: KDTree | None = None
        self._stop = StopLatch()

    def stop_fleet(self, stopped: bool) -> list[Message]:
        """Takes the operator's stop or resume, and returns the messages to send."""
        return self._stop.command(stopped)

    def set_member(self, name: str, state: MemberState, now: float) -> None:
        """Takes the operator's command, with the errors of `Registrar.command`."""
        assert self.registrar is not None
        self.registrar.command(name, state, now)

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Heartbeat | Aggregate):
            for entry in message.carried:
                if entry.via == BASE or self._settings.overhear:
                    self._hear(entry.sighting, now)
        elif isinstance(message, PollerReport):
            self._on_report(message, now)
        elif isinstance(message, JoinRequest) and self.registrar is not None:
            self.registrar.hear(message, now)
        elif isinstance(message, Uplink):
            for report, delay in zip(message.reports, message.delays, strict=False):
                self._on_report(report, now - delay)
            return [UplinkAck(BASE, message.sender, message.number)]
        return []

    def wake(self, now: float) -> list[Message]:
        if self._started is None:
            self._started = now
        elif now - self.next_wake > self._settings.turn:
            # The sink woke late, so a silence may be its own fault. It delays its verdicts a
            # little.
            self._deaf_until = now + min((now - self.next_wake) / 4, 2 * self._settings.turn)
        self.next_wake = next_multiple(now, self._settings.period)

        number = self._serial.next(now)
        own = Carried("", "", Sighting(BASE, number, 0.0, self._position, 0.0))
        sent: list[Message] = [Heartbeat(BASE, (own,), 0, number, (PollerRoute(BASE, 0),))]
        sent += self.roster_news(now)
        if now >= self._deaf_until:
            alarms = self._review(now, self._started)
            sent += [*alarms, *self._stop.recover(alarms)]
        if now + TIME_SLACK >= self._next_overview:
            self._next_overview = next_multiple(now, OVERVIEW_PERIOD)
            sent.append(self.overview(now))
        suspects = [r.last for r in self._records.values() if r.condition is Condition.SUSPECT]
        if suspects and self._settings.probe:
            sent.append(Probe(BASE, BASE, number, tuple(suspects)))
        return sent

    def leap(self, seconds: float) -> None:
        self.next_wake += seconds
        if self.registrar is not None:
            self.registrar.leap(seconds)
        if self._started is not None:
            self._started += seconds
        for record in self._records.values():
            record.doubted_at += seconds
            record.expected_since += seconds
            if record.heard_at is not None:
                record.heard_at += seconds

    def roster_news(self, now: float) -> list[Message]:
        """What has changed on the roster. It is sent once a period, or at once for a command."""
        news = self.registrar.news(now) if self.registrar else []
        for roster in (message for message in news if isinstance(message, Membership)):
            for name in self._robots - roster.active.keys():
                self._records.pop(name, None)
            for name, place in roster.places.items():
                unseen = _Record(Sighting(name, -1, 0.0, place, 0.0, -1), expected_since=now)
                self._records.setdefault(name, unseen)
            self._robots = set(roster.active)
        return news

    def overview(self, now: float) -> FleetHealth:
        def health(name: str, record: _Record) -> NodeHealth:
            unseen = record.heard_at is None
            condition = Condition.NEVER_SEEN if unseen else record.condition
            silence = 0.0 if record.heard_at is None else max(0.0, now - record.heard_at)
            last = record.last
            return NodeHealth(
                name,
                record.condition.health,
                condition,
                last.trouble,
                silence,
                last.position,
                last.energy,
                last.poller,
            )

        nodes = [health(name, record) for name, record in self._records.items()]
        return FleetHealth(
            now, (*nodes, *(self.registrar.strangers(now) if self.registrar else ()))
        )

    def _on_report(self, report: PollerReport, made_at: float) -> None:
        for sighting in report.sightings:
            self._hear(sighting, made_at)

    def _hear(self, sighting: Sighting, time: float) -> None:
        # Only news counts: a report that was slow to arrive would make an old heartbeat look young.
        record = self._records.get(sighting.node)
        if record is None and self.registrar is not None:
            self.registrar.note_energy(sighting.node, sighting.energy)
        elif record is not None and self._is_news(sighting, record, time):
            if record.heard_at is not None:
                record.restarted |= sighting.incarnation != record.last.incarnation
            record.last = _on_duty(sighting) if sighting.trouble else sighting
            record.heard_at = max(time - sighting.age, record.heard_at or -math.inf)

    def _is_news(self, sighting: Sighting, record: _Record, time: float) -> bool:
        """A node that has rebooted with an earlier clock is told from a late copy by its age."""
        if sighting.version > record.last.version:
            return True
        is_fresh = time - sighting.age - (record.heard_at or 0.0) >= self._settings.suspect_after
        return is_fresh and sighting.incarnation != record.last.incarnation

    def _review(self, now: float, started: float) -> list[Alarm]:
        alarms = []
        self._witnesses = None
        for name, record in self._records.items():
            condition, reason = self._judge(record, now + TIME_SLACK, started)
            trouble = record.last.trouble if condition is Condition.ALIVE else ""
            restarted = record.restarted and condition is Condition.ALIVE
            if condition is record.condition and trouble == record.trouble and not restarted:
                continue
            if restarted:
                reason, record.restarted = AlarmReason.RESTARTED.value, False
            elif condition is record.condition:
                reason = trouble or f"{AlarmReason.NO_LONGER.value}: {record.trouble}"
            record.condition, record.trouble = condition, trouble
            alarms.append(Alarm(now, name, condition.health, reason, condition, trouble))
        return alarms

    def _judge(self, record: _Record, now: float, started: float) -> tuple[Condition, str]:
        settings = self._settings
        if record.heard_at is None:
            if now - max(started, record.expected_since) >= settings.startup:
                return Condition.NEVER_SEEN, AlarmReason.NEVER_HEARD.value
            return Condition.ALIVE, ""
        silence = now - record.heard_at
        if silence < settings.suspect_after:
            return Condition.ALIVE, AlarmReason.HEARD_AGAIN.value
        reason = f"{AlarmReason.SILENT.value} for {silence:.1f} s"
        # Only fresh news clears a failure; a late report of an old heartbeat does not.
        if (
            record.condition is Condition.FAILED
            or silence >= settings.fail_after + settings.cut_off_for
        ):
            return Condition.FAILED, reason
        if silence < settings.fail_after or record.condition is Condition.ALIVE:
            return Condition.SUSPECT, reason
        if not self._would_be_heard(record.last, now):
            record.doubted_at = math.inf
            return Condition.CUT_OFF, f"{reason}, with no living node in range"
        if record.condition is Condition.CUT_OFF:
            # A node has come into range, and needs time to hear it and to report.
            record.doubted_at = min(record.doubted_at, now)
            if now - record.doubted_at < settings.fail_after or record.last.moving:
                return Condition.CUT_OFF, reason
        return Condition.FAILED, reason

    def _would_be_heard(self, last: Sighting, now: float) -> bool:
        if self._witnesses is None:
            since = now - self._settings.suspect_after
            living = (r for r in self._records.values() if (r.heard_at or -math.inf) > since)
            self._witnesses = KDTree([self._position, *(record.last.position for record in living)])
        return bool(self._witnesses.query(last.position)[0] <= self._range - _EDGE * last.moving)


def _on_duty(sighting: Sighting) -> Sighting:
    """A robot that has just been admitted may not have heard of it yet. That is no trouble."""
    troubles = [part for part in sighting.trouble.split(", ") if part not in OFF_DUTY.values()]
    return replace(sighting, trouble=", ".join(troubles))
