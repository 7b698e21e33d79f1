"""Finds out when a fleet's nodes have discovered each other. What is sent before that is lost."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from fleetsense_ros.msg import Connections, TopicEnd
from rclpy.node import Node
from std_msgs.msg import String

from fleetsense.ros.conversions import type_name
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.topics import CONNECTIONS, HISTORY, LATEST, READY

# Real seconds.
_LEAST_WAIT = 1.0
"""For services, and for nodes that are not on the roll."""
_STALLED_AFTER = 10.0
"""Fast DDS repeats a lost announcement after 3 s."""
_ANSWER_PERIOD = 0.3
_MOST_NAMED = 5


class _End(NamedTuple):
    """A `TopicEnd` that is cheap to make and to compare."""

    topic: str
    type: str
    publishes: bool
    matched: int


class Attendance:
    """One process's answer to the roll call."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self._nodes = nodes
        self._told: list[_End] = []
        self._look_at = 0.0
        if process_clock().is_awaited:
            self._outlet = nodes[0].create_publisher(Connections, CONNECTIONS, LATEST)

    def update(self) -> None:
        if not process_clock().is_awaited or time.monotonic() < self._look_at:
            return
        self._look_at = time.monotonic() + _ANSWER_PERIOD
        if (found := _ends(self._nodes)) != self._told:
            self._told = found
            names = [node.get_fully_qualified_name() for node in self._nodes]
            ends = [TopicEnd(**end._asdict()) for end in found]
            self._outlet.publish(Connections(nodes=names, ends=ends))


class RollCall:
    """Waits until the awaited nodes are ready, and connected on every topic."""

    def __init__(
        self,
        node: Node,
        awaited: Iterable[str],
        patience: float,
        foreign: Iterable[tuple[str, str, bool]] = (),
    ) -> None:
        """After `patience` real seconds it ends, whoever is missing.

        `foreign` are the ends that others' nodes must have: topic, type, and whether it publishes.
        """
        self._foreign = Counter(foreign)
        self._node, self._awaited = node, set(awaited)
        self._absent = set(self._awaited)
        self._answers: dict[tuple[str, ...], Any] = {}
        self._news_at = self._all_here_at = time.monotonic()
        self._give_up_at = self._news_at + patience
        self._has_explained = False
        node.create_subscription(String, READY, self._on_ready, HISTORY)
        node.create_subscription(Connections, CONNECTIONS, self._on_answer, HISTORY)

    def is_over(self) -> bool:
        """Whether the wait has ended. Call it repeatedly."""
        now, log = time.monotonic(), self._node.get_logger()
        if self._absent and now >= self._give_up_at:
            log.warning(f"Starting without {', '.join(sorted(self._absent))}")
            return True
        if self._absent or now - self._all_here_at < _LEAST_WAIT:
            return False
        if not (gaps := self._gaps()):
            return True
        if now >= min(self._give_up_at, self._news_at + _STALLED_AFTER):
            log.warning(f"Starting before discovery has connected {gaps}")
            return True
        if not self._has_explained:
            self._has_explained = True
            log.info(f"Waiting for discovery to connect {gaps}")
        return False

    def _on_ready(self, node: String) -> None:
        if node.data in self._absent:
            self._absent.remove(node.data)
            self._news_at = self._all_here_at = time.monotonic()

    def _on_answer(self, answer: Any) -> None:
        if self._awaited.intersection(answer.nodes):
            self._answers[tuple(answer.nodes)] = answer
            self._news_at = time.monotonic()

    def _gaps(self) -> str:
        silent = self._awaited.difference(*self._answers)
        ends = [end for answer in self._answers.values() for end in answer.ends]
        ends += _ends([self._node])
        gaps = sorted(silent) or sorted(set(_unconnected(ends, self._foreign)))
        return ", ".join(gaps[:_MOST_NAMED]) + (" and more" if gaps[_MOST_NAMED:] else "")


def _ends(nodes: Sequence[Node]) -> list[_End]:
    def end(entity: Any, publishes: bool, matched: int) -> _End:
        return _End(entity.topic_name, type_name(entity.msg_type), publishes, matched)

    ends = [end(p, True, p.get_subscription_count()) for node in nodes for p in node.publishers]
    ends += [end(s, False, s.get_publisher_count()) for node in nodes for s in node.subscriptions]
    return ends


def _unconnected(ends: Sequence[Any], foreign: Counter[tuple[str, str, bool]]) -> Iterator[str]:
    """Each side of a pair finds the other by itself, so both are asked."""
    counts = foreign + Counter((end.topic, end.type, end.publishes) for end in ends)
    return (e.topic for e in ends if e.matched < counts[e.topic, e.type, not e.publishes])
