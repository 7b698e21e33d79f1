"""Posts that follow the events."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from roving import Roving
from scipy.spatial.distance import cdist, pdist
from support import at, box, settle

from fleetsense import Field, load_scenario
from fleetsense.core.errors import InputError
from fleetsense.core.protocol import BASE
from fleetsense.deploy.learning.history import EVENTS_REMEMBERED, EventHistory, PastEvent
from fleetsense.deploy.learning.messages import DemandBeacon, EventDemand
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.fleet.learning import demand_learner
from fleetsense.record.demand_file import DemandFile

HALL = Field.rectangle(16, 10).roadmap(0.17)
HOT, OTHERS = [(1, 1), (15, 9), (8, 1)], [(1, 9), (15, 1), (8, 9)]
SPREAD_OUT = [[4, 2.5], [12, 2.5], [4, 7.5], [12, 7.5]]


def near(places, count, seed=0, scatter=0.25):
    centres = np.resize(places, (count, 2))
    return centres + np.random.default_rng(seed).normal(0, scatter, centres.shape)


def anywhere(count, seed=0):
    return HALL.space.random_places(count, np.random.default_rng(seed))


def learnt(places, roadmap=HALL):
    history = EventHistory(roadmap)
    for number, (x, y) in enumerate(places):
        history.note(EventStatus(str(number), number, (x, y)), number)
    return history


def share_near(demand, place):
    return sum(spot.share for spot in demand.spots if math.dist(spot.position, place) < 1.5)


class Fleet(Roving):
    """Events reach the learner, and no robot goes to them."""

    def __init__(self, scenario):
        super().__init__(scenario)
        self.store = DemandFile(None)
        self.restart_the_base()
        self.run(20)

    def restart_the_base(self):
        learner = demand_learner(self.scenario, BASE, self.store)
        self.network.swap(self.network.hosts[BASE], [learner])

    def tell(self, places, pause=1.0, then=30):
        for x, y in places:
            event = EventStatus(f"at {self.now}", self.now, (x, y))
            self.network.deliver(self.network.hosts[BASE], event)
            self.run(pause)
        self.run(then)

    @property
    def posts(self):
        alive = (d for name, d in self.drivers.items() if self.network.hosts[name].alive)
        return np.array([driver.post.position for driver in alive])

    def farthest(self, places):
        return cdist(places, self.posts).min(axis=1).max()


@pytest.fixture
def fleet(write_scenario):
    def start(**keys):
        usual = {"field": {"size": [16, 10]}, "robots": {"poses": SPREAD_OUT}}
        return Fleet(
            load_scenario(write_scenario(**usual | {"importance": {"learn": True}} | keys))
        )

    return start


def test_nine_events_show_three_places_and_a_stray_one_counts_for_little():
    demand = learnt([*near(HOT, 9), (4, 6)]).demand(1)
    assert min(share_near(demand, place) for place in HOT) > 0.15
    assert share_near(demand, (4, 6)) < 0.06


def test_even_events_leave_no_hot_spot():
    assert np.mean([learnt(anywhere(60, seed)).demand(1).hot_share for seed in range(6)]) < 0.1


def test_a_long_pattern_is_dropped_after_nine_events_of_another():
    demand = learnt([*near(HOT, 100), *near(OTHERS, 9)]).demand(1)
    assert min(share_near(demand, place) for place in OTHERS) > 0.15
    assert sum(share_near(demand, place) for place in HOT) < 0.05


def test_events_on_two_sides_of_a_wall_do_not_confirm_each_other(write_scenario):
    field = {"size": [16, 10], "obstacles": [box(7.95, 0, 8.05, 9)]}
    walled, pair = load_scenario(write_scenario(field=field)).roadmap, [(7.7, 1), (8.3, 1)]
    assert learnt(pair, walled).demand(1).hot_share < 0.5 * learnt(pair).demand(1).hot_share


def test_memory_and_packets_stay_small_and_old_events_heard_again_change_nothing():
    history = learnt(places := near(HOT, 400))
    assert len(history.events) == EVENTS_REMEMBERED
    assert len(history.demand(1).spots) <= 40
    assert history.demand(1).hot_share > 0.9
    assert not any(history.note(EventStatus(str(n), n, tuple(places[n])), 400) for n in (0, 399))


def test_watches_cancelled_and_unreachable_events_teach_nothing():
    history, slip = EventHistory(HALL), EventStatus("slip", 1.0, (2.0, 2.0))
    watch, outside = replace(slip, id="watch#1"), replace(slip, id="far", position=(50.0, 2.0))
    for event in (slip, watch, outside, replace(slip, status=Status.CANCELLED)):
        history.note(event, 2.0)
    assert history.demand(1) == EventDemand(1)


def test_a_base_whose_clock_was_set_back_goes_on_learning(fleet):
    robots = fleet()
    robots.store.write([PastEvent(1e9 + n, str(n), (1.0, 1.0)) for n in range(EVENTS_REMEMBERED)])
    robots.restart_the_base()
    robots.network.send(robots.network.hosts[BASE], [DemandBeacon(BASE, EventDemand(10**12))])
    robots.tell(near(OTHERS, 12))
    assert robots.farthest(OTHERS) < 0.6


@pytest.mark.parametrize("radio", [{}, {"range": 9.5, "loss": 0.25}])
def test_posts_go_to_the_events_and_move_with_them(fleet, radio):
    robots = fleet(radio=radio, base=[0.5, 5])
    for pattern in (HOT, OTHERS):
        assert robots.farthest(pattern) > 3
        robots.tell(near(pattern, 15), then=60)
        assert robots.farthest(pattern) < (2.0 if radio else 0.6)


def test_posts_stay_through_further_events_and_restarts_and_spread_when_events_do(fleet):
    robots = fleet()
    robots.tell(near(HOT, 30), pause=0.5, then=40)
    posts = robots.posts
    robots.tell([*near(HOT, 6, seed=1), (4, 6), *near(HOT, 3, seed=2)], pause=3, then=5)
    assert robots.posts == pytest.approx(posts)
    robots.restart_the_base()
    robots.restart("robot1")
    robots.run(30)
    assert cdist(HOT, robots.posts).min(axis=1) == pytest.approx([0, 0, 0], abs=0.5)
    assert robots.posts == pytest.approx(posts, abs=0.3)
    robots.tell(anywhere(60), pause=0.5, then=10)
    assert robots.farthest(SPREAD_OUT) < 1.5


def test_the_robots_repair_for_the_demand_while_the_base_is_down(fleet):
    robots = fleet()
    robots.tell(near(HOT, 15), then=40)
    robots.kill(BASE)
    robots.kill("robot1")
    robots.restart("robot2")
    robots.run(40)
    assert robots.farthest(HOT) < 0.6


def test_a_given_importance_keeps_a_robot_where_no_event_comes(fleet):
    peak = {"x": 2, "y": 8, "sigma": 1}
    robots = fleet(importance={"learn": True, "peaks": [peak], "floor": 0.01})
    robots.tell(near(HOT, 30), pause=0.5)
    assert robots.farthest([*HOT, (2, 8)]) < 0.8


def test_a_post_is_on_the_events_side_of_a_wall_and_posts_keep_apart(fleet):
    field = {"size": [8, 4], "obstacles": [box(3.95, 0, 4.05, 3)]}
    robots = fleet(field=field, robots={"count": 6})
    robots.tell(near([(4.3, 0.5)], 20, scatter=0.03), pause=0.5, then=10)
    assert robots.scenario.roadmap.distances(robots.posts, [(4.3, 0.5)]).min() < 0.2
    assert pdist(robots.posts).min() > 0.5


def test_a_whole_mission_answers_sooner_and_remembers_across_a_restart_of_the_base(simulate):
    mission = simulate(
        field={"size": [5, 2]},
        robots={"poses": [[2.5, 1, 0]]},
        deploy={},
        importance={"learn": True},
        events=[at(time, 4.4, 1.5) for time in (3, 18, 45)],
        faults=[{"at": 25, "kill": "base", "back_at": 30}],
        duration=50,
    )
    first, _, last = settle(mission)
    mission.run_to(48)
    assert first.served_at - first.time > 8
    assert last.status is Status.SERVED
    assert last.served_at - last.time < 3
    assert [demand.events for demand in mission.seen(EventDemand)] == [0, 1, 2, 2, 3]


def test_another_algorithm_says_that_it_does_not_learn(write_scenario):
    keys = {"importance": {"learn": True}, "deploy": {"algorithm": "lloyd"}}
    scenario = load_scenario(write_scenario(**keys))
    assert not scenario.learns
    assert any("under 'lloyd' nothing is learnt" in warning for warning in scenario.warnings)


def test_a_floor_without_peaks_is_refused(write_scenario):
    with pytest.raises(InputError, match=r"importance\.floor.*goes with peaks or image"):
        load_scenario(write_scenario(importance={"learn": True, "floor": 0.1}))


def test_the_file_keeps_events_and_a_damaged_one_is_set_aside(tmp_path):
    path, said, events = tmp_path / "demand.json", [], [PastEvent(1.5, "a", (2.0, 3.0))]
    DemandFile(path).write(events)
    assert DemandFile(path).read() == events
    assert json.loads(path.read_text())["version"] == 1
    for damage in ("{", "[]"):
        path.write_text(damage)
        file = DemandFile(path, said.append)
        assert not file.read()
        file.write(events)
    assert "learning starts afresh" in said[0]
    assert "move it away" in said[1]
    assert (tmp_path / "demand.json.unread").read_text() == "{"
    assert path.read_text() == "[]"
