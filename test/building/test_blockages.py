"""What one robot finds shut, the others learn and forget again."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support import at, box, settle

from fleetsense import load_scenario
from fleetsense.building.blockages import BlockageMap
from fleetsense.building.knowledge import Building
from fleetsense.building.messages import Blockage, BlockageReport, KnownBlockages
from fleetsense.core.geometry import directions
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.record.truth import GroundTruth
from fleetsense.robot.navigation.blockage_spotter import BlockageSpotter

WALL = [box(2.9, low, 3.1, high) for low, high in ((0, 0.5), (1.5, 3), (4, 4.5))]
TWO_DOORS = {"size": [6, 4.5], "obstacles": WALL}
DOOR = Blockage((3, 0.5), (3, 1.5), "robot1", since=10, seen_at=10, until=310)


def lower_door(**times):
    return {"doors": [{"from": [3, 0.5], "to": [3, 1.5], "shut": 0, **times}]}


def known_at_base(mission):
    return [(), *(known.blockages for known in mission.seen(KnownBlockages))][-1]


def test_a_second_robot_takes_the_open_door_without_trying_the_shut_one(simulate):
    mission = simulate(
        field=TWO_DOORS,
        robots={"poses": [[1.8, 1], [0.3, 1]]},
        radio={"range": 3.5, "loss": 0.2},
        base=[2.5, 2.2],
        world=lower_door(),
        events=[at(1, 4, 1, stay=100), at(20, 4, 0.5)],
    )
    mission.run_to(19)
    (known,) = known_at_base(mission)
    assert np.allclose(
        sorted([known.start, known.end], key=lambda end: end[1]), [DOOR.start, DOOR.end], atol=0.2
    )
    mission.run_until(lambda: mission.position("robot2")[0] > 3)
    way = np.array([truth.robots[1].position for truth in mission.seen(GroundTruth)])
    straight_to_the_open_door = np.linalg.norm(np.subtract((3, 3.2), (0.3, 1)))
    assert np.linalg.norm(np.diff(way, axis=0), axis=1).sum() < 1.05 * straight_to_the_open_door


@pytest.mark.parametrize("algorithm", ["shortest", "gridsd"])
def test_the_dispatcher_sends_the_robot_that_is_nearest_by_the_open_door(simulate, algorithm):
    mission = simulate(
        field=TWO_DOORS,
        robots={"poses": [[2.2, 1], [5.5, 3.5]]},
        dispatch={"algorithm": algorithm},
        world=lower_door(),
        events=[at(8, 3.8, 1)],
    )
    mission.run_to(5)
    report = BlockageReport("robot1", (replace(DOOR, since=5, seen_at=5),))
    mission.network.send(mission.network.hosts["robot1"], [report])
    mission.run_until(lambda: any(status.robot for status in mission.seen(EventStatus)))
    assert mission.dispatcher.events["1"].robot == "robot2"


def test_a_robot_that_sees_the_door_open_tells_the_fleet(simulate):
    mission = simulate(
        field={"size": [5, 2], "obstacles": [box(2.9, 0, 3.1, 0.5), box(2.9, 1.5, 3.1, 2)]},
        robots={"poses": [[2.2, 1]]},
        world=lower_door(open=15),
        events=[at(1, 3.3, 1)],
    )
    mission.run_to(14)
    assert known_at_base(mission)
    (event,) = settle(mission)
    assert (event.status, known_at_base(mission)) == (Status.SERVED, ())
    assert 15 < event.served_at < 25


def test_a_later_sighting_holds_whatever_the_order_of_arrival():
    opened = replace(DOOR, start=(3.1, 1.4), end=(3.1, 0.6), seen_at=20, until=30, is_open=True)
    for order in ((DOOR, opened, DOOR), (opened, DOOR)):
        known = BlockageMap("base")
        for blockage in order:
            known.hear(BlockageReport("robot1", (blockage,)), 21)
        assert known.shut == ()
    known.add(replace(DOOR, seen_at=25), 25)
    assert len(known.shut) == 1


def test_a_report_is_repeated_ever_less_often_until_it_is_forgotten():
    known = BlockageMap("base")
    assert known.tick(0) == []
    known.add(DOOR, 10)
    sent = [now for now in range(10, 400) if known.tick(now)]
    assert sent[:6] == [10, 11, 13, 17, 25, 33]
    assert (sent[-1] < 310, known.shut) == (True, ())


@pytest.mark.parametrize(
    "change", [{"seen_at": 1e4, "until": 2e4}, {"until": 5}, {"end": (3, 0.5)}, {"end": (3, 1e6)}]
)
def test_a_report_that_cannot_be_true_is_ignored(change):
    known = BlockageMap("base")
    known.add(replace(DOOR, **change), 10)
    assert known.shut == ()


def test_static_sensors_pass_a_report_on_to_the_base(simulate):
    mission = simulate(
        field=TWO_DOORS,
        robots={"poses": [[2, 1]]},
        sensors={"positions": [[2, 2.5], [1, 3.5]], "range": 0},
        radio={"range": 1.6, "loss": 0.3},
        base=[0.2, 4.3],
    )
    report = BlockageReport("sensor1", (replace(DOOR, since=0, seen_at=0),))
    mission.network.deliver(mission.network.hosts["sensor1"], report)
    mission.run_until(lambda: known_at_base(mission))
    assert mission.world.time < 20


def arc(x, y):
    """The side of a person that a lidar to the west sees."""
    return (x, y) + 0.2 * directions(np.pi + np.linspace(-1.2, 1.2, 7))


@pytest.mark.parametrize(
    ("points", "seen_for", "kept_for"),
    [
        (np.linspace((3, 0.6), (3, 1.4), 10), 1, 300),
        (arc(3.1, 1), 1, 15),
        (arc(3.1, 1), 30, 29),
        (arc(1.5, 2), 30, 0),
        (arc(1.5, 0.4), 30, 0),
    ],
    ids=["door", "person in it", "for long", "in the open", "by a wall"],
)
def test_only_a_door_is_remembered_for_long(write_scenario, points, seen_for, kept_for):
    scenario = load_scenario(write_scenario(field=TWO_DOORS))
    building = Building("robot1", scenario.roadmap)
    lidar = SimpleNamespace(lasting_sightings=lambda now: points, sightings=lambda: points)
    spotter = BlockageSpotter("robot1", building, lidar, scenario.robots.body)
    known = []
    for now in range(seen_for + 310):
        spotter.update((-9, -9) if now < seen_for else None, now)
        known.append(bool(building.blockages.shut))
    assert sum(known[seen_for - 1 :]) == kept_for
