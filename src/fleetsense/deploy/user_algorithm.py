"""Runs a user's deployer, and checks what it sends."""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any

from fleetsense.core.errors import AlgorithmError
from fleetsense.core.geometry import XY
from fleetsense.core.loader import MalformedError, UserAlgorithm, as_list
from fleetsense.core.protocol import TIME_SLACK, Message, Packet
from fleetsense.core.state import RobotState
from fleetsense.deploy.deployer import DeployContext, Deployer
from fleetsense.deploy.messages import DeployBeacon, DeployData, Post
from fleetsense.deploy.scout.messages import ScoutWave
from fleetsense.deploy.scout.protocol import Scout

_DEFAULT = "scout"
_MOST_WAKES_AT_ONCE = 100


class UserDeployer(Deployer):
    """On a live fleet scout replaces a deployer that fails.

    A deployment needs one rule for all, so a robot that hears scout's packets follows suit.
    """

    def __init__(
        self, algorithm: UserAlgorithm, name: str, context: DeployContext, seed: int
    ) -> None:
        self._algorithm, self._name = algorithm, name
        self._scout = Scout(name, context, seed)
        self._own: Deployer | None = None
        self._state: RobotState | None = None
        self._wakes_at_once = 0
        self._attempt(lambda: self._start(algorithm.function(name, context, seed)), 0.0)
        if algorithm.live is not None:
            for kind in self.sends:
                if not kind.__module__.startswith("fleetsense."):
                    raise AlgorithmError(
                        f"{algorithm.title} sends {kind.__name__}, which has no ROS message; "
                        "send DeployBeacon or DeployData, or use 'fleetsense sim'"
                    )
            self.listens, self.sends = (*self.listens, *Scout.listens), (*self.sends, *Scout.sends)

    def receive(self, message: Message, now: float) -> list[Message]:
        own, live, sent = self._own, self._algorithm.live, []
        if isinstance(message, RobotState):
            self._state = message
        if own is not None and isinstance(message, own.listens):
            return self._attempt(lambda: self._checked(own, own.receive(message, now)), now)
        if own is not None and live is not None and isinstance(message, ScoutWave):
            live.report(
                f"{self._algorithm.title} failed on another robot; falling back to {_DEFAULT}"
            )
            sent = self._fall_back(now)
        if self._own is None and isinstance(message, Scout.listens):
            sent += self._scout.receive(message, now)
            self._mirror(self._scout)
        return sent

    def wake(self, now: float) -> list[Message]:
        if (own := self._own) is not None:
            return self._attempt(lambda: self._wake(own, now), now)
        sent = self._scout.wake(now)
        self._mirror(self._scout)
        return sent

    def follow_roster(self, now: float) -> bool:
        """The fallback follows too. A deployer that has failed is not tried again."""
        self._scout.follow_roster(now)
        if (own := self._own) is None:
            self._mirror(self._scout)
            return True
        answers: list[bool] = []

        def ask() -> list[Message]:
            answers.append(bool(own.follow_roster(now)))
            return self._checked(own, [])

        self._attempt(ask, now)
        return all(answers)

    def _attempt(self, action: Callable[[], list[Message]], now: float) -> list[Message]:
        return self._algorithm.guard(action, _DEFAULT, lambda: self._fall_back(now))

    def _start(self, own: object) -> list[Message]:
        if not isinstance(own, Deployer):
            raise MalformedError(f"returned {own!r:.60} in place of a Deployer")
        for kinds in (own.listens, own.sends):
            if not isinstance(kinds, tuple) or not all(issubclass(k, Message) for k in kinds):
                raise MalformedError("must have tuples of message classes as listens and sends")
        self._own, self.listens, self.sends = own, own.listens, own.sends
        return self._checked(own, [])

    def _wake(self, own: Deployer, now: float) -> list[Message]:
        sent = self._checked(own, own.wake(now))
        self._wakes_at_once = self._wakes_at_once + 1 if self.next_wake < now + TIME_SLACK else 0
        if self._wakes_at_once > _MOST_WAKES_AT_ONCE:
            raise MalformedError("leaves next_wake in the past; move it on in wake")
        return sent

    def _fall_back(self, now: float) -> list[Message]:
        self._own = None
        sent = self._scout.receive(self._state, now) if self._state else []
        self._mirror(self._scout)
        return sent

    def _mirror(self, inner: Deployer) -> None:
        self.next_wake, self.settled = inner.next_wake, bool(inner.settled)
        self.heading = _finite(inner.heading, "heading")

    def _checked(self, own: Deployer, result: object) -> list[Message]:
        if own.next_wake != math.inf:
            _finite(own.next_wake, "next_wake")
        self._mirror(own)
        sent = [self._plain(own, message) for message in as_list(result, "a list of messages")]
        if (live := self._algorithm.live) is None:
            return sent
        for message in sent:
            try:
                live.encode(message)
            except Exception as error:
                raise MalformedError(f"sent {message!r:.100}, which ROS cannot carry") from error
        return sent

    def _plain(self, own: Deployer, message: object) -> Message:
        """With NumPy's numbers and arrays as Python's own."""
        if not isinstance(message, own.sends):
            raise MalformedError(f"sent {message!r:.60}, whose class is not in its sends")
        if isinstance(message, Packet) and message.sender != self._name:
            raise MalformedError(f"sent a packet of {self._name} as {message.sender!r:.60}")
        if isinstance(message, Post):
            if not 0 < _finite(message.number, "post's number") < 2**63 or message.number % 1:
                raise MalformedError(f"numbered a post {message.number!r:.60}; count from 1")
            return Post(
                number=int(message.number),
                position=_place(message.position),
                heading=_finite(message.heading, "heading"),
                turn=bool(message.turn),
            )
        if isinstance(message, DeployBeacon):
            return replace(message, post=_place(message.post))
        if isinstance(message, DeployData):
            values = tuple(
                _finite(v, "value") for v in as_list(message.values, "a tuple of values")
            )
            return replace(message, label=str(message.label), values=values)
        return message


def _finite(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise MalformedError(f"gave {value!r:.60} as a {name}; use a finite number")
    return float(value)


def _place(value: object) -> XY:
    pair = as_list(value, "a place (x, y)")
    if len(pair) != 2:
        raise MalformedError(f"returned {value!r:.60} in place of a place (x, y)")
    return _finite(pair[0], "coordinate"), _finite(pair[1], "coordinate")
