"""Runs a deployer while its robot is on duty, and keeps it told of the roster."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from fleetsense.core.membership import Membership
from fleetsense.core.protocol import BASE, Latched, Message, Packet
from fleetsense.deploy.deployer import DeployContext, Deployer

V = TypeVar("V")


class _Live(Mapping[str, V]):
    """A table by robot whose content is swapped as the roster changes."""

    def __init__(self, table: Mapping[str, V]) -> None:
        self.table = table

    def __getitem__(self, name: str) -> V:
        return self.table[name]

    def __contains__(self, name: object) -> bool:
        return name in self.table

    def __iter__(self) -> Iterator[str]:
        return iter(self.table)

    def __len__(self) -> int:
        return len(self.table)


class Enrolled(Deployer):
    """Any deployer on a live roster. Off duty it is silent, and it ignores robots that are."""

    def __init__(
        self,
        name: str,
        context: DeployContext,
        make: Callable[[DeployContext], Deployer],
        is_listed: bool = True,
    ) -> None:
        self._name, self._make = name, make
        self._ranks, self._starts = _Live(context.ranks), _Live(context.starts)
        self._profiles = _Live(context.profiles)
        self._context = replace(
            context, ranks=self._ranks, starts=self._starts, profiles=self._profiles
        )
        self._roster: Membership | None = None
        self._latched: dict[type[Message], Message] = {}
        first = make(self._context)
        self._kinds = first.listens
        self.listens, self.sends = (*first.listens, Membership), first.sends
        self.inner = first if is_listed else None
        self._mirror([])

    def receive(self, message: Message, now: float) -> list[Message]:
        sent: list[Message] = []
        if isinstance(message, Packet):
            is_of_the_fleet = message.sender in self._ranks.table or message.sender == BASE
            if self._roster is not None and not is_of_the_fleet:
                return sent
        elif isinstance(message, Latched):
            if isinstance(message, Membership):
                sent = self._follow(message, now)
            if not isinstance(message, self._kinds):
                return self._mirror(sent)
            self._latched[type(message)] = message
        if self.inner is not None:
            sent += self.inner.receive(message, now)
        return self._mirror(sent)

    def wake(self, now: float) -> list[Message]:
        return self._mirror([] if self.inner is None else self.inner.wake(now))

    def leap(self, seconds: float) -> None:
        if self.inner is not None:
            self.inner.leap(seconds)
            self._mirror([])

    def audience(self, packet: Packet, now: float) -> Collection[str] | None:
        return None if self.inner is None else self.inner.audience(packet, now)

    def _follow(self, roster: Membership, now: float) -> list[Message]:
        self._roster = roster
        is_as_before = (roster.ranks, roster.places) == (self._ranks.table, self._starts.table)
        self._ranks.table, self._starts.table = roster.ranks, roster.places
        self._profiles.table = roster.profiles
        if self._name not in roster.active:
            self.inner = None
        elif self.inner is None or not (is_as_before or self.inner.follow_roster(now)):
            self.inner = inner = self._make(self._context)
            return [sent for kept in self._latched.values() for sent in inner.receive(kept, now)]
        return []

    def _mirror(self, sent: list[Message]) -> list[Message]:
        if (inner := self.inner) is None:
            self.next_wake, self.settled = math.inf, True
        else:
            self.next_wake, self.settled = inner.next_wake, inner.settled
            self.heading = inner.heading
        return sent
