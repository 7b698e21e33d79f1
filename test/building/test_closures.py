"""Areas that an operator closes while the fleet runs."""

import numpy as np
import pytest
import shapely
from support import at, box, settle

from fleetsense import Field, InputError
from fleetsense.building.closures import ClosureList, closure_of
from fleetsense.building.messages import Closure
from fleetsense.deploy.messages import Post
from fleetsense.dispatch.messages import Status
from fleetsense.field import Roadmap
from fleetsense.record.closure_file import ClosureFile
from fleetsense.record.truth import GroundTruth

SPILL = closure_of("spill", [(2, 0), (3, 2)])


def gaps(mission, closure, since=0):
    places = [t.robots[0].position for t in mission.seen(GroundTruth) if t.time >= since]
    return shapely.distance(shapely.Polygon(closure.corners), shapely.points(places))


def test_a_closure_turns_a_robot_and_outlasts_restarts_of_robot_and_dispatcher(simulate):
    faults = [{"at": 4, "kill": "dispatcher", "down": 2}, {"at": 7, "kill": "robot1", "down": 1}]
    mission = simulate(robots={"poses": [[1, 1]]}, events=[at(0, 4, 1)], faults=faults)
    mission.run_to(3)
    mission.set_closure(SPILL)
    assert settle(mission)[0].status is Status.SERVED
    assert gaps(mission, SPILL).min() > 0.11


@pytest.mark.parametrize("algorithm", ["endurance", "gridsd"])
def test_a_caught_robot_leaves_and_its_event_waits_until_it_is_lifted(simulate, algorithm):
    mission = simulate(
        robots={"poses": [[2.4, 1]]},
        events=[at(0, 2.5, 1, stay=9)],
        dispatch={"algorithm": algorithm},
    )
    mission.run_to(8)
    mission.set_closure(SPILL)
    mission.run_to(30)
    event = mission.dispatcher.events["1"]
    assert (event.status, event.reason.partition(":")[0]) == (Status.PENDING, "closed")
    assert gaps(mission, SPILL, since=15).min() > 0.11
    mission.set_closure(Closure("spill", ()))
    assert settle(mission)[0].served_at < 50


def test_a_robot_waits_beside_a_closed_post_and_returns_to_it(simulate):
    mission = simulate(robots={"poses": [[1, 1]]})
    mission.set_closure(SPILL)
    mission.network.deliver(mission.network.hosts["robot1"], Post(1, (2.4, 1)))
    mission.run_to(8)
    assert 0.11 < gaps(mission, SPILL)[-1] < 0.3
    mission.set_closure(Closure("spill", ()))
    mission.run_to(14)
    assert np.allclose(mission.position("robot1"), (2.4, 1), atol=0.06)


def test_a_robot_tries_a_blocked_post_again(simulate):
    mission = simulate(
        field={"size": [6, 1.2]},
        robots={"poses": [[1.5, 0.6]]},
        world={"doors": [{"from": [2, 0], "to": [2, 1.2], "shut": 0, "open": 45}]},
    )
    mission.network.deliver(mission.network.hosts["robot1"], Post(1, (4.5, 0.6)))
    mission.run_until(lambda: mission.position("robot1")[0] > 2.2)
    assert mission.world.time < 90


def test_a_roadmap_that_is_cut_gives_the_ways_of_one_built_afresh():
    rng = np.random.default_rng(0)
    blocks = [box(x, y, x + 1, y + 0.6) for x, y in rng.uniform(0, 9, (12, 2))]
    cut = Field.rectangle(10, 10, blocks).roadmap(0.17)
    for x, y in rng.uniform(0, 8, (3, 2)):
        cut = cut.without(shapely.box(x, y, x + 2, y + 1))
        places = cut.space.random_places(20, rng)
        afresh = Roadmap(cut.space, cut.reach)
        assert np.allclose(cut.distances(places, places), afresh.distances(places, places))


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        ([(1, 1)], "at least 3"),
        ([(1, 1), (1, 3)], "is flat"),
        ([(0, 0), (2, 2), (2, 0), (0, 2)], "crosses itself"),
        ([(0, 0), (np.nan, 1)], "finite"),
        ([(0, 0), (1e300, 1)], "too far off"),
        ([(20, 20), (30, 30)], "no part of the floor"),
    ],
)
def test_a_closure_that_is_no_area_of_the_floor_is_refused(corners, cause):
    closures = ClosureList(shapely.box(0, 0, 6, 4))
    with pytest.raises(InputError, match=cause):
        closures.change(closure_of("", corners))
    assert closures.message.closures == ()


def test_closures_are_kept_in_a_file_and_a_damaged_one_is_not_passed_over(tmp_path):
    file, closures = ClosureFile(tmp_path / "j.sqlite"), ClosureList(shapely.box(0, 0, 6, 4))
    closures.resume(file.read(), file.write)
    assert [closures.change(Closure("", SPILL.corners)) for _ in range(2)] == ["closure1"] * 2
    assert ClosureFile(tmp_path / "j.sqlite").read() == [Closure("closure1", SPILL.corners)]
    with pytest.raises(InputError, match="in force: closure1"):
        closures.change(Closure("spill", ()))
    path = tmp_path / "j.closures.json"
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match=r"j\.closures\.json: holds no closures"):
        file.read()


def test_a_closure_that_cannot_be_saved_holds_all_the_same(tmp_path):
    closures = ClosureList(shapely.box(0, 0, 6, 4))
    closures.resume((), ClosureFile(tmp_path / "gone" / "j.sqlite").write)
    closures.change(SPILL)
    assert closures.message.closures == (SPILL,)
    assert "a restart of the dispatcher will undo this" in closures.warning
