from itertools import groupby

import pytest
from support import at, settle

from fleetsense.dispatch.messages import EventStatus, Status, Stimulus
from fleetsense.dispatch.server.event_life import Phase, Step, advance, phase_of


def test_an_event_whose_robot_dies_waits_again_and_goes_to_another(simulate):
    robots, faults = {"poses": [[3, 1, 0], [1, 3, 0]]}, [{"at": 4, "kill": "robot1"}]
    mission = simulate(robots=robots, events=[at(1, 5.5, 1)], faults=faults)
    settle(mission)
    phases = [phase for phase, _ in groupby(map(phase_of, mission.seen(EventStatus)))]
    assert phases == [Phase.WAITING, Phase.ASSIGNED] * 2 + [Phase.SERVED]


@pytest.mark.parametrize("status", [Status.SERVED, Status.REFUSED, Status.CANCELLED])
def test_nothing_changes_an_event_that_has_ended(status):
    ended = EventStatus("1", 0.0, (1, 1), status=status)
    assert {advance(ended, step, robot="robot2", reason="late news") for step in Step} == {ended}


def test_an_invalid_request_is_refused_and_not_kept(simulate):
    dispatcher = simulate().dispatcher
    answer = dispatcher.request(Stimulus("bad", (1, 1), stay=-1), now=0)
    assert (answer.status, answer.reason.partition(":")[0]) == (Status.REFUSED, "invalid")
    assert dispatcher.events == {}
