"""The base's side of the roster: it decides who is a member, from what reaches it by radio."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import astuple, replace

from fleetsense.core.errors import FleetError, InputError, suggest
from fleetsense.core.geometry import XY
from fleetsense.core.health import Alarm, AlarmReason, Condition, Health, NodeHealth
from fleetsense.core.membership import STRANGER, JoinRequest, Member, Membership, MemberState
from fleetsense.core.names import ROS_NAME
from fleetsense.core.profile import RobotProfile
from fleetsense.core.protocol import Message
from fleetsense.roster.life import LEADS_TO, MEMBER, Change
from fleetsense.roster.settings import ANY, AdmissionSettings

MOST_STRANGERS = 16
MOST_RETIRED = 32
"""Of the unlisted robots, this many are remembered as retired, so that they do not join again."""
STRANGER_SILENCE = 120.0
"""Seconds after which a silent stranger is forgotten."""
_RETRY_SAVING_AFTER = 30.0
_MOST_SENSORS, _LONGEST_WORD = 64, 100


class Registrar:
    """Holds the roster. It is part of the sink, so that no alarm can cross a retirement."""

    def __init__(
        self,
        listed: Iterable[Member],
        settings: AdmissionSettings,
        taken: Collection[str],
        is_on_the_floor: Callable[[XY], bool],
    ) -> None:
        """`taken` are the names that no robot may have."""
        self.problems: list[str] = []
        """What its driver has yet to log."""
        self._members = {member.name: member for member in listed}
        self._settings, self._taken, self._is_on_the_floor = settings, taken, is_on_the_floor
        self._heard_at: dict[str, float] = {}
        """Of each stranger, as is the next."""
        self._energy: dict[str, float] = {}
        self._save: Callable[[Sequence[Member]], None] = lambda members: None
        self._saved: Sequence[Member] = ()
        self._save_at = math.inf
        self._published: Membership | None = None
        self._has_changed, self._is_crowded = True, False
        self._alarms: list[Alarm] = []

    @property
    def membership(self) -> Membership:
        return Membership(tuple(self._members.values()))

    def resume(self, kept: Sequence[Member], save: Callable[[Sequence[Member]], None]) -> None:
        """Takes what an earlier base saved. The scenario may have been edited since."""
        self._saved, self._save = kept, save
        for member in kept:
            if (listed := self._members.get(member.name)) is not None:
                self._put(replace(listed, state=member.state))
            elif not member.listed and member.name not in self._taken:
                self._put(member)

    def hear(self, request: JoinRequest, now: float) -> None:
        name, known = request.robot, self._members.get(request.robot)
        if name in self._taken or not ROS_NAME.fullmatch(name) or not is_sound(request.profile):
            return
        if known is not None and known.state is not MemberState.STRANGER:
            if not known.listed and known.profile != request.profile:
                self._put(replace(known, profile=request.profile))
            return
        stranger = Member(name, MemberState.STRANGER, request.position, request.profile)
        stranger = replace(stranger, reason=self._objection(stranger))
        if not stranger.reason:
            self._change(stranger, Change.ADMIT, now)
        elif known is not None or len(self._heard_at) < MOST_STRANGERS:
            self._note_stranger(stranger, known, now)
        elif not self._is_crowded:
            self._is_crowded = True
            self.problems.append(f"more than {MOST_STRANGERS} strangers ask to join; not listed")

    def note_energy(self, name: str, energy: float) -> None:
        """From a heartbeat of a node that the sink does not watch."""
        if name in self._heard_at:
            self._energy[name] = energy

    def command(self, name: str, state: MemberState, now: float) -> None:
        """The operator's. Raises `InputError`, or `FleetError` if it holds but is not saved."""
        if (member := self._members.get(name)) is None:
            cure = suggest(name, self._members)
            raise InputError(f"no robot named {name!r:.80} is listed or has asked to join; {cure}")
        if state not in LEADS_TO:
            raise InputError(f"a robot cannot be made a {state.value}; retire it")
        if member.state is not state:
            if not MEMBER.allows(member.state, LEADS_TO[state]):
                raise InputError(f"{name} is not in service ({member.state.value}); admit it first")
            if state is MemberState.ACTIVE and not self._is_on_the_floor(member.place):
                raise InputError(f"{name} is off the fleet's floor; check its map and its pose")
            self._change(member, LEADS_TO[state], now)
        self._store(now)

    def news(self, now: float) -> list[Message]:
        """Call it once a period, so that a flood of requests costs one message and one save."""
        for name in [n for n, at in self._heard_at.items() if now - at > STRANGER_SILENCE]:
            self._end_report(self._members.pop(name), now)
            self._has_changed = True
        if self._has_changed or now >= self._save_at:
            try:
                self._store(now)
            except FleetError as error:
                self.problems.append(str(error))
        sent: list[Message] = []
        if self._has_changed and (membership := self.membership) != self._published:
            self._published = membership
            sent.append(membership)
        alarms, self._alarms, self._has_changed = self._alarms, [], False
        return [*sent, *alarms]

    def leap(self, seconds: float) -> None:
        self._heard_at = {name: at + seconds for name, at in self._heard_at.items()}

    def strangers(self, now: float) -> list[NodeHealth]:
        """As the sink's overview shows them."""
        return [
            NodeHealth(
                node=name,
                state=Health.ALIVE,
                condition=Condition.ALIVE,
                trouble=_trouble(self._members[name]),
                silence=max(0.0, now - heard_at),
                position=self._members[name].place,
                energy=self._energy.get(name, 0.0),
                poller="",
            )
            for name, heard_at in self._heard_at.items()
        ]

    def _objection(self, stranger: Member) -> str:
        if not self._is_on_the_floor(stranger.place):
            return "it is off the fleet's floor; check its map and its pose"
        by_hand = f"take it in with 'fleetsense admit {stranger.name}'"
        if self._settings.admit != ANY:
            return by_hand
        gone = MemberState.STRANGER, MemberState.RETIRED
        joined = sum(not m.listed and m.state not in gone for m in self._members.values())
        is_full = joined >= self._settings.admit_limit
        return f"robots.admit_limit is reached; {by_hand}" if is_full else ""

    def _note_stranger(self, stranger: Member, known: Member | None, now: float) -> None:
        self._heard_at[stranger.name] = now
        if known is None:
            trouble = _trouble(stranger)
            self._alarms.append(Alarm(now, stranger.name, Health.ALIVE, trouble, trouble=trouble))
        # Its pose wavers, and every change of the roster goes to every host.
        elif math.dist(known.place, stranger.place) < stranger.profile.radius and (
            (known.reason, known.profile) == (stranger.reason, stranger.profile)
        ):
            return
        self._put(stranger)

    def _end_report(self, member: Member, now: float) -> None:
        if self._heard_at.pop(member.name, None) is not None:
            self._energy.pop(member.name, None)
            reason = f"{AlarmReason.NO_LONGER.value}: {STRANGER}"
            self._alarms.append(Alarm(now, member.name, Health.ALIVE, reason))
            self._is_crowded &= bool(self._heard_at)

    def _change(self, member: Member, change: Change, now: float) -> None:
        self._end_report(member, now)
        state = MEMBER.after(member.state, change)
        if not member.listed and (change is Change.RETIRE or member.state is MemberState.STRANGER):
            # It goes to the end: a newcomer ranks last, and the retired are in order of leaving.
            self._members.pop(member.name, None)
        self._put(replace(member, state=state, reason=""))
        unlisted = (m for m in self._members.values() if not m.listed)
        for old in [m for m in unlisted if m.state is MemberState.RETIRED][:-MOST_RETIRED]:
            del self._members[old.name]

    def _put(self, member: Member) -> None:
        self._members[member.name], self._has_changed = member, True

    def _store(self, now: float) -> None:
        """Only what departs from the scenario is kept, and no stranger."""
        kept = tuple(
            member
            for member in self._members.values()
            if member.state is not (MemberState.ACTIVE if member.listed else MemberState.STRANGER)
        )
        if kept != tuple(self._saved):
            self._save_at = now + _RETRY_SAVING_AFTER
            self._save(kept)
        self._saved, self._save_at = kept, math.inf


def is_sound(profile: RobotProfile) -> bool:
    """Whether plans can be made with it. A profile comes from another computer."""
    numbers = [value for value in astuple(profile) if isinstance(value, int | float)]
    divisors = profile.radius, profile.speed, profile.travel_cost, profile.full_energy
    return (
        all(0 <= number < math.inf for number in numbers)
        and min(divisors) > 0
        and len(profile.sensors) <= _MOST_SENSORS
        and all(len(word) <= _LONGEST_WORD for word in (profile.model, *profile.sensors))
    )


def _trouble(stranger: Member) -> str:
    return f"{STRANGER}: {stranger.reason}"
