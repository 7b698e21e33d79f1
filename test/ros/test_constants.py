"""The constants in the messages are the values that the code sends."""

from enum import Enum
from typing import get_args, get_type_hints

import pytest

from fleetsense.core.health import Alarm, AlarmReason
from fleetsense.core.state import RobotState, Trouble
from fleetsense.dispatch.messages import EventStatus, Refusal, Wait
from fleetsense.ros.conversions import ros_type
from fleetsense.ros.topics import TOPICS

IN_TEXT = {
    Alarm: {"reason": AlarmReason},
    EventStatus: {"reason": Refusal, "wait": Wait},
    RobotState: {"trouble": Trouble},
}


def with_nested(kind):
    yield kind
    for hint in get_type_hints(kind).values():
        for inner in (hint, *get_args(hint)):
            if hasattr(inner, "__dataclass_fields__"):
                yield from with_nested(inner)


KINDS = list(dict.fromkeys(inner for kind in TOPICS for inner in with_nested(kind)))


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_a_messages_constants_match_the_enums_of_its_fields(kind):
    wanted = {
        f"{field.upper()}_{member.name}": member.value
        for field, hint in (get_type_hints(kind) | IN_TEXT.get(kind, {})).items()
        if isinstance(hint, type) and issubclass(hint, Enum)
        for member in hint
    }
    message = ros_type(kind)
    names = (name for name in dir(message) if name.isupper() and not name.startswith("_"))
    declared = {name: getattr(message, name) for name in names if name != "SLOT_TYPES"}
    assert {n: value for n, value in declared.items() if not n.endswith("__DEFAULT")} == wanted
