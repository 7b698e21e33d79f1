"""`endurance` with robots that return to posts."""

import pytest
from support import at, settle

from fleetsense import Field
from fleetsense.dispatch import DispatchSettings


@pytest.mark.parametrize(
    ("keys", "second"),
    [({}, "robot1"), ({"dispatch": {"algorithm": "shortest"}}, "robot2")],
)
def test_a_robot_on_its_way_takes_a_second_event_beside_the_first(simulate, keys, second):
    mission = simulate(
        field={"size": [6, 2]},
        robots={"poses": [[1.5, 1, 3.1], [4.5, 1, 3.1]]},
        deploy={},
        events=[at(1, 0.5, 1), at(2.5, 0.5, 1.5)],
        **keys,
    )
    assert [event.robot for event in settle(mission)] == ["robot1", second]


def test_an_event_does_not_wait_for_a_nearer_robot_that_has_to_stay(simulate):
    mission = simulate(
        field={"size": [4, 2]},
        robots={"poses": [[1, 1, 3.1], [3, 1, 3.1]]},
        deploy={},
        events=[at(1, 0.5, 1, stay=60), at(2.5, 1.5, 1)],
    )
    mission.run_to(4)
    assert mission.dispatcher.events["2"].robot == "robot2"


@pytest.mark.parametrize(
    ("driving_share", "docks", "sent"), [(1.0, [], 1), (0.23, [], 0), (1.0, [[5, 1]], 0)]
)
def test_a_tired_robot_is_spared_only_where_that_lengthens_its_life(driving_share, docks, sent):
    planner = DispatchSettings().dispatcher(
        Field.rectangle(10, 2).roadmap(0.17),
        8.27,
        seed=0,
        docks=docks,
        robots_return=True,
        driving_share=driving_share,
    )
    assert planner.plan([[1, 1], [9, 1]], [20_000, 60_000], [[4.2, 1]]).routes[sent] == [0]
