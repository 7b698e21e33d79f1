"""Which of the things that the sink says of a host need a person."""

from fleetsense.core.health import Condition, Health, NodeHealth
from fleetsense.core.membership import OFF_DUTY, STRANGER
from fleetsense.core.state import HELD, OUT_OF_BATTERY, Trouble
from fleetsense.monitor.watchdog.messages import Kind

_ROUTINE = (HELD, Trouble.LOW_CHARGE.value, Trouble.CHECKING_POSE.value, *OFF_DUTY.values())
_BEGINNINGS = {
    Kind.LOST: (f"{Trouble.LOST.value}:", Trouble.OFF_THE_MAP.value),
    Kind.OUT_OF_BATTERY: (OUT_OF_BATTERY,),
    Kind.STRANDED: (
        Trouble.STUCK.value,
        Trouble.STALE_POSE.value,
        Trouble.NO_FRESH_SCAN.value,
        "blind:",
    ),
}


def faults_of(node: NodeHealth) -> dict[Kind, str] | None:
    """Each with the words that follow the host's name. None while the sink cannot tell."""
    if node.trouble.startswith(STRANGER):
        return {Kind.STRANGER: f"is a stranger {_place(node)} ({node.trouble})"}
    if node.state is Health.FAILED:
        if node.condition is Condition.NEVER_SEEN:
            return {Kind.FAILED: "has not been heard since the sink started"}
        return {Kind.FAILED: f"has failed; it was last heard {_place(node)}"}
    if node.condition is not Condition.ALIVE:
        return None
    troubles = [part for part in node.trouble.split(", ") if part and part not in _ROUTINE]
    if not troubles:
        return {}
    details = f"{_place(node)} ({', '.join(troubles)})"
    found = {
        kind: f"is {kind.value} {_place(node) if troubles == [kind.value] else details}"
        for kind, beginnings in _BEGINNINGS.items()
        if any(trouble.startswith(beginnings) for trouble in troubles)
    }
    if Kind.OUT_OF_BATTERY in found:
        # Its sensors go silent with the last of its charge.
        found.pop(Kind.STRANDED, None)
    return found or {Kind.TROUBLE: f"is in trouble {details}"}


def _place(node: NodeHealth) -> str:
    return "at [{:.1f}, {:.1f}]".format(*node.position)
