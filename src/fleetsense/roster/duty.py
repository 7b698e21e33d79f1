"""A robot's side of the roster: whether it may work, and asking to."""

import math

from fleetsense.core.geometry import XY
from fleetsense.core.membership import OFF_DUTY, JoinRequest, Membership, MemberState
from fleetsense.core.profile import RobotProfile
from fleetsense.core.protocol import TIME_SLACK, Serial

# Seconds.
_ASK_PERIOD = 1.0
_REMIND_PERIOD = 5.0
"""A stranger that the base has noted only shows that it is still there."""


class Duty:
    """What one robot knows of its own place on the roster."""

    def __init__(self, name: str, profile: RobotProfile, is_listed: bool = True) -> None:
        """Until it hears from the base, a robot that its own scenario lists works."""
        self.state = MemberState.ACTIVE if is_listed else MemberState.STRANGER
        self.roster: Membership | None = None
        self._name, self._profile = name, profile
        self._period = math.inf if is_listed else _ASK_PERIOD
        self._asked_at = -math.inf
        self._serial = Serial()

    @property
    def is_off(self) -> bool:
        return self.state is not MemberState.ACTIVE

    @property
    def stop_reason(self) -> str:
        return OFF_DUTY.get(self.state, "")

    def hear(self, roster: Membership) -> None:
        self.roster, own = roster, roster.get(self._name)
        if own is None:
            # The base remembers only so many of the retired.
            is_retired = self.state is MemberState.RETIRED
            self.state = MemberState.RETIRED if is_retired else MemberState.STRANGER
            self._period = math.inf if is_retired else _ASK_PERIOD
        else:
            self.state = own.state
            is_misknown = not own.listed and own.profile != self._profile
            asks = own.state is MemberState.STRANGER or is_misknown
            self._period = _REMIND_PERIOD if asks else math.inf

    def requests(self, position: XY, now: float) -> list[JoinRequest]:
        if math.isinf(self._period) or now + TIME_SLACK < self._asked_at + self._period:
            return []
        self._asked_at = now
        return [
            JoinRequest(self._name, self._name, self._serial.next(now), position, self._profile)
        ]
