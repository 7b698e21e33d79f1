from enum import Enum

import pytest

from fleetsense.core.lifecycle import Lifecycle, StateMachine, TransitionError

Door = Enum("Door", ["SHUT", "OPEN"])
Move = Enum("Move", ["PUSH", "PULL"])
DOOR = Lifecycle(Door.SHUT, {Door.SHUT: {Move.PUSH: Door.OPEN}, Door.OPEN: {Move.PULL: Door.SHUT}})


def test_a_trigger_that_the_table_lacks_is_an_error_and_changes_nothing():
    door = StateMachine(DOOR)
    with pytest.raises(TransitionError, match=r"PULL.*SHUT"):
        door.fire(Move.PULL)
    assert door.state is Door.SHUT


def test_an_offered_trigger_is_taken_only_where_the_table_has_it():
    door = StateMachine(DOOR)
    assert [door.offer(Move.PUSH), door.offer(Move.PUSH), door.state] == [True, False, Door.OPEN]


def test_a_table_must_have_a_row_for_every_state():
    with pytest.raises(ValueError, match="OPEN"):
        Lifecycle(Door.SHUT, {Door.SHUT: {}})
