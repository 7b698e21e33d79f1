"""`kill: base` ends every process of the base at once, and they go on from their files."""

import pytest
from support import at, settle

from fleetsense.core.errors import InputError
from fleetsense.dispatch.messages import Status


def test_the_whole_base_is_down_again_and_again_and_every_event_is_served(simulate):
    fault = {"at": 3, "kill": "base", "back_at": 6, "every": 10}
    mission = simulate(faults=[fault], events=[at(1, 5, 3), at(4, 1, 3)])
    base = mission.network.hosts["base"]
    whole, running = len(base.protocols), []
    for time in (2, 4, 7, 14, 17, 24, 27):
        mission.run_to(time)
        running.append(len(base.protocols))
    assert running == [whole, 0, whole, 0, whole, 0, whole]
    assert {event.status for event in settle(mission)} == {Status.SERVED}


@pytest.mark.parametrize(
    ("faults", "problem"),
    [
        ([{"at": 5, "kill": "base", "back_at": 5}], "later than at"),
        ([{"at": 5, "kill": "base", "back_at": 9, "down": 4}], "keep one"),
        ([{"at": 5, "kill": "base", "down": 9, "every": 9}], "over the 9 s"),
        ([{"at": 5, "kill": "robot1", "every": 9}], "never comes back"),
        ([{"at": 5, "kill": "base"}, {"at": 9, "kill": "dispatcher"}], "already killed at 5 s"),
    ],
)
def test_a_fault_that_cannot_be_played_is_refused(simulate, faults, problem):
    with pytest.raises(InputError, match=problem):
        simulate(faults=faults)
