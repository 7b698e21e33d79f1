"""The roster in words, for the command line and the dashboard."""

from collections.abc import Iterable

from fleetsense.core.membership import Member, MemberState
from fleetsense.view.summary import as_table

_STANDS = "It stands still, after driving off its dock if it is on one, and can be switched off."


def changed(robot: str, state: MemberState) -> str:
    if state is MemberState.ACTIVE:
        return f"{robot} is in service."
    return f"{robot} is {state.value}. {_STANDS}"


def _model(member: Member) -> str:
    model, sensors = member.profile.model, member.profile.sensors
    return f"{model} with {', '.join(sensors)}" if sensors else model


def listed(members: Iterable[Member]) -> str:
    rows = [
        [m.name, _model(m), m.state.value, m.reason or ("" if m.listed else "not listed")]
        for m in members
    ]
    return as_table([["Robot", "Model", "State", "Note"], *rows])
