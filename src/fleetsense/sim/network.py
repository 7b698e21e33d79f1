"""An event queue that wakes protocols and carries their messages."""

import gc
import heapq
import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import TIME_SLACK, Addressed, Message, Packet, Protocol, Ranged
from fleetsense.core.radio import Links, RadioSettings, audience_of
from fleetsense.sim.storm import Storm

_RADIO_DELAY = 0.005
_OBJECTS_A_HOST = 200


@dataclass(eq=False)
class Host:
    """A robot, a static sensor or the base: protocols that share a radio."""

    name: str
    position: XY
    """Change it with `Network.move`."""
    protocols: list[Protocol]
    on_message: Callable[[Message], None] = lambda message: None
    """Sees each message that stays on this host, as wheels or a recorder would."""
    alive: bool = True
    offset: float = 0.0
    """Seconds by which the time of its protocols is ahead of the network's."""
    _listeners: dict[type[Message], list[Protocol]] = field(default_factory=dict)

    def listeners(self, kind: type[Message]) -> list[Protocol]:
        try:
            return self._listeners[kind]
        except KeyError:
            self._listeners[kind] = [p for p in self.protocols if issubclass(kind, p.listens)]
            return self._listeners[kind]

    def forget_listeners(self) -> None:
        self._listeners = {}


class Network:
    """The simulator's driver: it holds the clock, the hosts and the radio."""

    def __init__(
        self, hosts: Iterable[Host], radio: RadioSettings, rng: np.random.Generator
    ) -> None:
        self.now = 0.0
        self.sent: Counter[type[Message]] = Counter()
        self.hosts: dict[str, Host] = {}
        self.storm: Storm | None = None
        self.tap: Callable[[Host, Packet], None] | None = None
        """Is shown each packet as it is sent."""
        self._radio = radio
        self._links = Links(radio, rng)
        # Protocols work in slots, so most actions share their time with many others.
        self._times: list[float] = []
        self._actions: dict[float, deque[Callable[[], object]]] = {}
        self._booked: dict[Protocol, float] = {}
        self._squares: defaultdict[tuple[int, int], list[Host]] = defaultdict(list)
        self._in_range: dict[Host, list[Host]] = {}
        for host in hosts:
            self.add(host)

    @property
    def transmissions(self) -> int:
        return self.sent.total()

    def add(self, host: Host) -> None:
        self.hosts[host.name] = host
        self._squares[self._square(host.position)].append(host)
        self._in_range.clear()
        for protocol in host.protocols:
            self.book_wake(host, protocol)

    def remove(self, name: str) -> None:
        """Its packets that are in the air still arrive."""
        host = self.hosts.pop(name)
        self._squares[self._square(host.position)].remove(host)
        self._in_range.clear()
        self.swap(host, [])
        host.alive = False

    def at(self, time: float, action: Callable[[], object]) -> None:
        if (actions := self._actions.get(time)) is None:
            actions = self._actions[time] = deque()
            heapq.heappush(self._times, time)
        actions.append(action)

    def move(self, host: Host, position: XY) -> None:
        if position != host.position and self._radio.range < math.inf:
            self._in_range.clear()
            old, new = self._square(host.position), self._square(position)
            if old != new:
                self._squares[old].remove(host)
                self._squares[new].append(host)
        host.position = position

    def run_before(self, time: float) -> None:
        """Does all that is due before this time, and leaves the clock at it."""
        # In a large network, packets in flight outlive the collector's usual young generation, and
        # set off full collections that find nothing.
        young, *older = gc.get_threshold()
        gc.set_threshold(young and max(young, _OBJECTS_A_HOST * len(self.hosts)), *older)
        try:
            times, end = self._times, time - TIME_SLACK
            while times and (due := times[0]) < end:
                actions = self._actions[due]
                action = actions.popleft()
                if not actions:
                    del self._actions[heapq.heappop(times)]
                if due > self.now:
                    self.now = due
                action()
        finally:
            gc.set_threshold(young, *older)
        self.now = time

    def send(self, host: Host, messages: Iterable[Message]) -> None:
        for message in messages:
            if isinstance(message, Packet):
                self.sent[type(message)] += 1
                if self.tap is not None:
                    self.tap(host, message)
                listeners = host.listeners(type(message))
                audience = audience_of(message, listeners, self._radio, self.now + host.offset)
                self.at(self.now + _RADIO_DELAY, partial(self._broadcast, host, message, audience))
                if message.heard_on_board:
                    self.deliver(host, message)
            else:
                host.on_message(message)
                self.deliver(host, message)

    def deliver(self, host: Host, message: Message) -> None:
        if host.alive:
            for protocol in host.listeners(type(message)):
                due = protocol.next_wake
                if answers := protocol.receive(message, self.now + host.offset):
                    self.send(host, answers)
                if protocol.next_wake != due:
                    self.book_wake(host, protocol)

    def swap(self, host: Host, protocols: list[Protocol]) -> None:
        """Ends the host's protocols that are not among these, and starts the new ones."""
        for protocol in host.protocols:
            if protocol not in protocols:
                self._booked.pop(protocol, None)
        host.protocols = protocols
        host.forget_listeners()
        for protocol in protocols:
            self.book_wake(host, protocol)

    def _broadcast(self, sender: Host, packet: Packet, audience: Collection[str] | None) -> None:
        if isinstance(packet, Addressed):
            host = self.hosts.get(packet.via)
            near = host and math.dist(sender.position, host.position) <= self._radio.range
            hosts = [host] if host and near else []
        else:
            hosts = self._neighbours(sender)
        is_ranged, carry = isinstance(packet, Ranged), self._links.carry
        for host in hosts:
            if self._radio.loss and not carry(sender.name, host.name, self.now):
                continue
            # After the draw, so that one packet's audience does not decide which others are lost.
            if audience is not None and host.name not in audience:
                continue
            if is_ranged:
                measured: dict[str, Any] = {"range": math.dist(sender.position, host.position)}
                packet = replace(packet, **measured)
            if self.storm is None:
                self.deliver(host, packet)
                continue
            for delay in self.storm.delays(sender.name, host.name, self.now):
                self.at(self.now + delay, partial(self.deliver, host, packet))

    def _neighbours(self, sender: Host) -> list[Host]:
        """The hosts in range. A grid of range-wide squares keeps this cheap in a large fleet."""
        if sender not in self._in_range:
            place, reach = sender.position, self._radio.range
            column, row = self._square(place)
            self._in_range[sender] = [
                host
                for square in product((column - 1, column, column + 1), (row - 1, row, row + 1))
                for host in self._squares.get(square, ())
                if math.dist(place, host.position) <= reach and host is not sender
            ]
        return self._in_range[sender]

    def _square(self, place: XY) -> tuple[int, int]:
        return math.floor(place[0] / self._radio.range), math.floor(place[1] / self._radio.range)

    def book_wake(self, host: Host, protocol: Protocol) -> None:
        due = protocol.next_wake
        if self._booked.get(protocol) != due:
            self._booked[protocol] = due
            if due < math.inf:
                self.at(due - host.offset, partial(self._wake, host, protocol, due))

    def book_again(self, host: Host) -> None:
        """After its offset has grown."""
        for protocol in host.protocols:
            self._booked.pop(protocol, None)
            self.book_wake(host, protocol)

    def _wake(self, host: Host, protocol: Protocol, due: float) -> None:
        if host.alive and self._booked.get(protocol) == due:
            del self._booked[protocol]
            self.send(host, protocol.wake(max(due, self.now + host.offset)))
            self.book_wake(host, protocol)
