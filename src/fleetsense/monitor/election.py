"""Who is a poller (Liu 2010, 4.4): the three elections, re-election, and upkeep as nodes move."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from fleetsense.core.protocol import BASE, TIME_SLACK, Message, Serial
from fleetsense.monitor.messages import Ballot, Heartbeat, PollerRoute, Vote
from fleetsense.monitor.routes import Routes
from fleetsense.monitor.settings import MonitorSettings

# Periods.
_SECOND_PHASE = 3
_TIMER = 6
_ORPHANED = 4
_SUCCESSION = 2
_MEMORY = 20


class Election:
    """One node's side of the election of pollers. Call `tick` once a period."""

    def __init__(self, name: str, settings: MonitorSettings, rng: np.random.Generator) -> None:
        self.is_poller = False
        self._name, self._settings, self._period = name, settings, settings.period
        whole, fraction = divmod(settings.k1, 1)
        self._k1 = int(whole) + int(rng.random() < fraction)
        self._label_reach = self._k1 if settings.label_within == "k1" else settings.k2
        self._is_drawn = bool(rng.random() < settings.rho)
        self._serial = Serial()
        self._started = self._labelled = False
        self._stand_at = self._timer = self._succeed_at = math.inf
        self._stood_at: float | None = None
        self._rivals: dict[str, float] = {}
        self._mourned: dict[str, float] = {}
        self._seen: dict[tuple[str, int], float] = {}

    def tick(self, routes: Routes, lost: Iterable[Heartbeat], now: float) -> list[Message]:
        before = now - _MEMORY * self._period
        _forget(self._rivals, before)
        _forget(self._mourned, before)
        _forget(self._seen, before)
        if not self._started:
            self._begin(now)
        nearest = next((r for r in routes.to_pollers.values() if r.poller != BASE), None)
        sent = self._replace_silent_pollers(routes, lost, now) if self._settings.reelect else []
        if self.is_poller:
            self._resign_if_crowded(routes)
        elif nearest is not None and nearest.hops <= self._label_reach:
            sent += self._become_pollee(now)
        elif self._labelled and self._settings.reelect and self._stand_at == math.inf:
            self._labelled = False
            self._stand_at = now + (_ORPHANED + self._label_reach) * self._period
        if now + TIME_SLACK >= self._succeed_at:
            return sent + self._become_poller(now)
        if now + TIME_SLACK >= self._stand_at:
            self._stand_at, self._stood_at, self._timer = math.inf, now, now + _TIMER * self._period
            sent.append(self._ballot(Vote.CANDIDATE, math.ceil(self._settings.k1), now))
        return sent + self._decide(now)

    def hear(self, ballot: Ballot, routes: Routes, now: float) -> list[Message]:
        key = ballot.origin, ballot.number
        if ballot.origin == self._name or key in self._seen:
            return []
        self._seen[key] = now
        onward: list[Message] = []
        # A succession concerns only the failed poller's neighbours.
        involved = (
            not ballot.failed or ballot.failed in self._mourned or ballot.failed in routes.heard
        )
        if ballot.hops < ballot.reach and involved:
            onward.append(replace(ballot, sender=self._name, hops=ballot.hops + 1))
        if ballot.vote is Vote.CANDIDATE:
            if ballot.hops <= self._k1:
                self._rivals[ballot.origin] = now
        elif ballot.failed:
            if ballot.vote is Vote.VETO or ballot.origin < self._name:
                self._succeed_at = math.inf
        elif self._rivals.pop(ballot.origin, None) is not None and self._stood_at is not None:
            self._timer = now + _TIMER * self._period
        if ballot.vote is Vote.POLLER and ballot.hops <= self._label_reach and not self.is_poller:
            onward += self._become_pollee(now)
        return onward + self._decide(now)

    def _begin(self, now: float) -> None:
        self._started, method = True, self._settings.election
        if method == "randomised":
            self.is_poller, self._labelled = self._is_drawn, True
            self._label_reach = self._settings.k2
        elif not self._labelled:
            stands = method == "deterministic" or self._is_drawn
            self._stand_at = now if stands else now + _SECOND_PHASE * self._period

    def _decide(self, now: float) -> list[Message]:
        """A candidate wins once it is the least of the unlabelled, or has waited too long."""
        if self._stood_at is None or now - self._stood_at < self._period / 2:
            return []
        if all(self._name < rival for rival in self._rivals) or now >= self._timer:
            return self._become_poller(now)
        return []

    def _become_poller(self, now: float) -> list[Message]:
        self.is_poller = self._labelled = True
        self._stood_at, self._stand_at, self._succeed_at = None, math.inf, math.inf
        near = self._settings.label_within == "k1"
        reach = math.ceil(self._settings.k1) if near else self._settings.k2
        return [self._ballot(Vote.POLLER, reach, now)]

    def _become_pollee(self, now: float) -> list[Message]:
        stood, self._labelled = self._stood_at is not None, True
        self._stood_at, self._stand_at = None, math.inf
        return [self._ballot(Vote.POLLEE, math.ceil(self._settings.k1), now)] if stood else []

    def _resign_if_crowded(self, routes: Routes) -> None:
        """Resigns if another poller is too near, as happens when nodes move or ballots are lost."""
        if self._settings.election != "randomised":
            near = (r for r in routes.to_pollers.values() if r.hops <= int(self._settings.k1))
            self.is_poller = not any(BASE != route.poller < self._name for route in near)

    def _replace_silent_pollers(
        self, routes: Routes, lost: Iterable[Heartbeat], now: float
    ) -> list[Message]:
        """Algorithm 9: elects a successor for each neighbouring poller that has fallen silent."""
        sent: list[Message] = []
        for beat in lost:
            failed = beat.sender
            if failed == BASE or PollerRoute(failed, 0) not in beat.routes:
                continue
            self._mourned[failed], beside_it = now, PollerRoute(failed, 1)
            others = (name for name, (b, _) in routes.heard.items() if beside_it in b.routes)
            has_poller = any(
                r.hops <= self._k1 and r.poller not in (BASE, failed)
                for r in routes.to_pollers.values()
            )
            if self.is_poller:
                sent.append(self._ballot(Vote.VETO, 2, now, failed))
            elif not has_poller and all(self._name < other for other in others):
                self._succeed_at = now + _SUCCESSION * self._period
                sent.append(self._ballot(Vote.SUCCESSOR, 2, now, failed))
        return sent

    def _ballot(self, vote: Vote, reach: int, now: float, failed: str = "") -> Ballot:
        return Ballot(self._name, self._name, self._serial.next(now), vote, 1, reach, failed)


def _forget(memory: dict[Any, float], before: float) -> None:
    for key in [key for key, time in memory.items() if time < before]:
        del memory[key]
