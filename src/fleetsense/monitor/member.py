"""A node's part in monitoring: it is a pollee or a poller, and a relay for both.

A period has a slot for each hop to a poller, the farthest first, so that reports merge on their
way. Once a turn, a poller then asks after those that it has missed, and reports to the sink.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from fleetsense.core.protocol import (
    BASE,
    TIME_SLACK,
    Message,
    Packet,
    Protocol,
    Relayed,
    Serial,
    Stage,
)
from fleetsense.core.state import Activity, RobotState, SensorTrouble
from fleetsense.monitor.audience import HeartbeatAudience
from fleetsense.monitor.election import Election
from fleetsense.monitor.messages import (
    NO_ROUTE,
    Aggregate,
    Ballot,
    Carried,
    Heartbeat,
    Probe,
    Sighting,
    Uplink,
    UplinkAck,
)
from fleetsense.monitor.poller import Poller
from fleetsense.monitor.relay import Relay
from fleetsense.monitor.routes import Route, Routes
from fleetsense.monitor.settings import MonitorSettings
from fleetsense.monitor.uplink import Uplinker

_STATE_TIMEOUT = 2.0
"""Heartbeats stop this long after the host's main node does, so that it is declared failed."""

# Shares of the period.
_SLOTS = 0.6
_PROBE = 0.6
_REPORT = 0.8
_UPLINK = 0.9
_DEEPEST = 70

_SPARE_ROUTES = 2
_TIME_ON_A_HOP = 0.02
"""Each hop adds at least this to a report's age, so that none circles for ever."""


class Monitor(Protocol):
    """The protocol on each robot and static sensor that sends heartbeats, polls and relays."""

    def __init__(
        self,
        name: str,
        settings: MonitorSettings,
        rng: np.random.Generator,
        relays: tuple[type[Relayed], ...] = (),
        has_backbone: bool = False,
        radio_range: float = math.inf,
        measures: bool = False,
    ) -> None:
        """`relays` are the kinds that it passes on. With a backbone, reports leave by the host."""
        packets = Heartbeat, Aggregate, Ballot, Probe, Uplink, UplinkAck
        self.listens, self.sends = (RobotState, *packets, *relays), (*packets, *relays)
        if measures:
            self.listens += (SensorTrouble,)
        self._sensor_trouble = ""
        self.routes = Routes(name, settings.period, settings.k2)
        self.election = Election(name, settings, rng)
        self._name, self._settings, self._has_backbone = name, settings, has_backbone
        self._poller, self._relay = Poller(name, settings), Relay(name, self.routes, radio_range)
        self._uplinker = Uplinker(name, self.routes)
        self._audience = HeartbeatAudience(self.routes, settings.period)
        self._reaches_all = radio_range == math.inf
        self._state: tuple[RobotState, float] | None = None
        self._serial, self._incarnation = Serial(), -1
        self._own: tuple[Sighting, float] | None = None
        self._round, self._began = -1, 0.0
        self._beat_at = self._probe_at = self._report_at = self._next_round = math.inf
        self._target: Route | None = None
        self._to_carry: defaultdict[float, list[tuple[str, Sighting, float]]] = defaultdict(list)
        self._last_probe = -1

    def receive(self, message: Message, now: float) -> list[Message]:
        sent: list[Message] = []
        if isinstance(message, Heartbeat) and message.carried:
            was_lost = self.routes.hops == NO_ROUTE
            self.routes.hear(message, now)
            self._on_carried(message.carried, now)
            if was_lost and self.routes.hops < NO_ROUTE and self._own and self._beat_at == math.inf:
                # A new route to the base is announced at once, and not only with the next
                # heartbeat.
                sent.append(self._heartbeat((Carried("", "", self._own_sighting(now)),)))
            if self._settings.overhear and self.election.is_poller:
                self._poller.overhear(message, now)
            return sent
        if isinstance(message, Aggregate):
            self._on_carried(message.carried, now)
        elif isinstance(message, RobotState):
            self._state = message, now
        elif isinstance(message, SensorTrouble):
            self._sensor_trouble = message.trouble
        elif isinstance(message, Uplink):
            sent.append(self._uplinker.take(message, self._uplink_time(now), now))
        elif isinstance(message, UplinkAck):
            self._uplinker.acknowledge(message)
        elif isinstance(message, Ballot):
            sent = self.election.hear(message, self.routes, now)
        elif isinstance(message, Probe):
            sent = self._on_probe(message, now)
        elif isinstance(message, Relayed) and self._relay.should_relay(message, now):
            sent.append(replace(message, sender=self._name))
        self.next_wake = min(self.next_wake, self._uplinker.next_wake)
        return sent

    def wake(self, now: float) -> list[Message]:
        sent, due = list[Message](), now + TIME_SLACK
        if math.floor(due / self._settings.period) != self._round:
            sent += self._begin_round(now)
        if due >= self._beat_at:
            self._beat_at = math.inf
            sent += self._beat(now)
        for slot in [slot for slot in self._to_carry if slot <= due]:
            sent += self._packets(self._hand_on(self._to_carry.pop(slot), now))
        if due >= self._probe_at:
            self._probe_at = math.inf
            sent += self._poller.probe(now)
        if due >= self._report_at:
            self._report_at = math.inf
            sent += self._report(self._poller.sightings(now), now, self._uplink_time(now))
        sent += self._uplinker.wake(now)
        timers = self._beat_at, self._probe_at, self._report_at, self._uplinker.next_wake
        self.next_wake = min(self._next_round, *timers, *self._to_carry)
        return sent

    def audience(self, packet: Packet, now: float) -> set[str] | None:
        if isinstance(packet, Heartbeat) and self._reaches_all and not self.election.is_poller:
            return self._audience.of(packet, now)
        return None

    def _begin_round(self, now: float) -> list[Message]:
        settings = self._settings
        self._round = math.floor((now + TIME_SLACK) / settings.period)
        self._began, self._next_round = (settings.period * (self._round + n) for n in (0, 1))
        lost = self.routes.refresh(now)
        self._relay.forget_old(now)
        if self._state is None or now - self._state[1] > _STATE_TIMEOUT:
            self._own = None
            return []
        sent = self.election.tick(self.routes, lost, now)
        pollers = list(self.routes.to_pollers.values())[: settings.pollers]
        polls = self.election.is_poller
        self._target = pollers[self._round % len(pollers)] if pollers and not polls else None
        self._beat_at = self._slot(self._target.hops if self._target else 1)
        if (self._round + 1) % settings.pollers == 0 and (
            polls or not pollers or self._poller.has_news
        ):
            self._probe_at = self._began + _PROBE * settings.period if settings.probe else math.inf
            self._report_at = self._began + _REPORT * settings.period
        return sent

    def _slot(self, hops_left: int) -> float:
        slots = self._settings.k2
        return self._began + self._settings.period * _SLOTS * max(0, slots - hops_left) / slots

    def _uplink_time(self, now: float) -> float:
        """When to send to the base: the farthest nodes first, so that reports merge on the way."""
        period, turn = self._settings.period, self._settings.turn
        since = (now + TIME_SLACK + (1 - _REPORT) * period) % turn
        return max(now, now - since + _UPLINK * period * max(0.0, 1 - self.routes.hops / _DEEPEST))

    def _own_sighting(self, now: float) -> Sighting:
        assert self._state is not None
        state = self._state[0]
        if self._incarnation < 0:
            self._incarnation = int(now * 1000)
        moving = state.activity is not Activity.IDLE or state.post_stage is Stage.UNDERWAY
        nearest = next(iter(self.routes.to_pollers), "")
        own = Sighting(
            node=self._name,
            sequence=self._serial.next(now),
            age=0.0,
            position=state.position,
            energy=state.energy,
            incarnation=self._incarnation,
            trouble=", ".join(filter(None, [state.trouble, self._sensor_trouble])),
            moving=moving,
            poller=nearest,
        )
        self._own = own, now
        return own

    def _beat(self, now: float) -> list[Message]:
        own, target = self._own_sighting(now), self._target
        if target is None:
            self._poller.take(own, now)
        riders = [entry for slot in list(self._to_carry) for entry in self._to_carry.pop(slot)]
        first = Carried(target.poller, target.via, own) if target else Carried("", "", own)
        carried, size = [first, *self._hand_on(riders, now)], self._settings.aggregation
        return [self._heartbeat(tuple(carried[:size])), *self._packets(carried[size:])]

    def _heartbeat(self, carried: tuple[Carried, ...]) -> Heartbeat:
        count = self._settings.pollers + _SPARE_ROUTES
        advertised = self.routes.advertised(count, self.election.is_poller)
        return Heartbeat(
            self._name, carried, self.routes.hops, self.routes.base_sequence, advertised
        )

    def _packets(self, carried: list[Carried]) -> list[Message]:
        size = self._settings.aggregation
        return [
            Aggregate(self._name, tuple(carried[i : i + size]))
            for i in range(0, len(carried), size)
        ]

    def _on_carried(self, carried: tuple[Carried, ...], now: float) -> None:
        for entry in carried:
            if entry.via != self._name:
                continue
            route = self.routes.to_pollers.get(entry.poller)
            # Any poller on the way may report the sighting, in place of the one addressed.
            polls = self.election.is_poller and self._settings.overhear
            if route is None or polls or entry.sighting.age > self._settings.turn:
                self._poller.take(entry.sighting, now)
            else:
                slot = max(self._slot(route.hops), now + _TIME_ON_A_HOP)
                self._to_carry[slot].append((entry.poller, entry.sighting, now))
                self.next_wake = min(self.next_wake, slot)

    def _hand_on(self, entries: list[tuple[str, Sighting, float]], now: float) -> list[Carried]:
        routes = self.routes.to_pollers
        return [
            Carried(poller, routes[poller].via, sighting.older(now - heard))
            for poller, sighting, heard in entries
            if poller in routes
        ]

    def _on_probe(self, probe: Probe, now: float) -> list[Message]:
        """A poller's probe is answered directly. The sink's is flooded, and answered upward."""
        from_sink = probe.asker == BASE
        if from_sink and probe.number <= self._last_probe:
            return []
        witnessed = [
            beat.carried[0].sighting.older(now - heard)
            for name, (beat, heard) in self.routes.heard.items()
            if name in probe.known and beat.carried[0].sighting.version > probe.known[name]
        ]
        if self._own is not None and self._name in probe.known:
            self._audience.on_asked_after(now)
            witnessed.append(self._own[0].older(now - self._own[1]))
        if not from_sink:
            recent = [s for s in witnessed if s.age < self._poller.patience]
            return self._packets([Carried(probe.asker, probe.asker, s) for s in recent])
        self._last_probe = probe.number
        return [replace(probe, sender=self._name), *self._report(witnessed, now, now)]

    def _report(self, sightings: list[Sighting], now: float, send_at: float) -> list[Message]:
        if not sightings:
            return []
        report = self._poller.report(sightings, now)
        if self._has_backbone:
            return [report]
        self._uplinker.add(report, now, send_at)
        return []
