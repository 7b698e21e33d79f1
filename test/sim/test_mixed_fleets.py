"""Whole missions of robots that differ."""

import numpy as np
import pytest
from support import at, box, settle

from fleetsense.core.protocol import DISPATCHER
from fleetsense.deploy.messages import Post
from fleetsense.deploy.scout.messages import ScoutWave
from fleetsense.dispatch.gridsd.head import Head
from fleetsense.dispatch.messages import EventNeed, EventNeeds, Status, Stimulus
from fleetsense.fleet import builders
from fleetsense.scenario import load_scenario

STORE = {"size": [5, 3], "obstacles": [box(3, 0, 3.1, 1.25), box(3, 1.75, 3.1, 3)]}
"""Only a Burger fits through the door at [3, 1.5]."""
LONG_STORE = STORE | {"size": [9, 3]}
WAFFLE = {"name": "robot2", "model": "waffle", "carries": ["thermal"]}
PAIR = {"poses": [[1.5, 1.5], [2.3, 2.3]], "except": [WAFFLE]}
GRID = {"algorithm": "gridsd", "alpha": 3}


@pytest.mark.parametrize("dispatch", [{}, GRID])
def test_each_event_goes_to_a_robot_that_fits_and_carries_what_it_needs(simulate, dispatch):
    events = [
        at(1, 3.5, 2),
        at(1, 1.4, 2.3, needs=["thermal"]),
        at(1, 4.5, 1, needs=["thermal"]),
    ]
    mission = simulate(field=STORE, robots=PAIR, events=events, dispatch=dispatch)
    behind_the_door, hot, both = settle(mission)
    assert (behind_the_door.robot, hot.robot) == ("robot1", "robot2")
    assert both.reason == (
        "unreachable: the way there is too narrow for a waffle, and no other model carries thermal"
    )
    mission.assert_nothing_touched()


def test_an_event_that_no_model_fits_the_way_to_is_refused(simulate):
    robots = PAIR | {"model": "turtlebot4", "wall_clearance": 0.1}
    (event,) = settle(simulate(field=STORE, robots=robots, events=[at(0, 4.5, 2.5)]))
    assert event.reason == "unreachable: no way there is wide enough for any of the robots"


def test_an_event_waits_for_the_only_robot_that_fits(simulate):
    mission = simulate(field=STORE, robots=PAIR, events=[at(2, 4.5, 2.5)])
    mission.kill("robot1")
    mission.run_until(lambda: any("fits" in e.reason for e in mission.dispatcher.events.values()))
    assert mission.dispatcher.events["1"].status is Status.PENDING


def test_what_a_live_event_needs_survives_the_dispatcher(simulate):
    mission = simulate(field=STORE, robots=PAIR)
    asked = Stimulus("hot", (1.5, 1.0), needs=("Thermal",))
    assert mission.dispatcher.request(asked, 0.0).needs == ("thermal",)
    assert "invalid" in mission.dispatcher.request(Stimulus("hot", (1.5, 1.0)), 0.0).reason
    unknown = mission.dispatcher.request(Stimulus("", (1.0, 1.0), needs=("gas",)), 0.0)
    assert unknown.reason == "no sensor: no robot carries gas; the fleet has thermal"
    assert mission.dispatcher.flush()[0].by_event == {"hot": ("thermal",), unknown.id: ("gas",)}
    mission.kill(DISPATCHER)
    mission.restart(DISPATCHER)
    mission.run_until(lambda: mission.dispatcher.events["hot"].status is Status.SERVED)
    assert mission.dispatcher.events["hot"].robot == "robot2"
    mission.run_until(lambda: not mission.seen(EventNeeds)[-1].events)
    assert mission.seen(EventNeeds)[0].by_event == {"hot": ("thermal",)}


def test_a_head_that_learns_late_what_an_event_needs_takes_its_robot_back(simulate):
    mission = simulate(field=STORE, robots=PAIR, dispatch=GRID)
    mission.dispatcher.request(Stimulus("hot", (0.5, 0.8)), 0.0)
    mission.run_until(lambda: mission.dispatcher.events["hot"].robot == "robot1")
    needs = EventNeeds((EventNeed("hot", ("thermal",)),))
    for host in mission.network.hosts.values():
        for head in (protocol for protocol in host.protocols if isinstance(protocol, Head)):
            head.receive(needs, mission.world.time)
    mission.run_until(lambda: mission.dispatcher.events["hot"].robot == "robot2")


def test_a_recurring_event_and_an_alert_get_a_robot_with_the_sensor(simulate):
    gas = {"simulate": {"sources": [{"x": 1.5, "y": 1, "peak": 9}]}, "alert": {"above": 3}}
    mission = simulate(
        field=STORE,
        robots=PAIR,
        sensors={"positions": [[1.5, 1]], "range": 0},
        measurements={"gas": gas | {"measured_by": ["sensor1", "robot2"]}},
        events=[{"id": "round", "x": 1.4, "y": 2.0, "every": 500, "needs": ["thermal"]}],
    )
    mission.run_until(lambda: sum(bool(e.robot) for e in mission.dispatcher.events.values()) == 2)
    events = mission.dispatcher.events.values()
    assert [(e.needs, e.robot) for e in events] == [(("thermal",), "robot2"), (("gas",), "robot2")]


def test_a_deadline_goes_by_each_robots_own_speed(simulate):
    models = {"hare": {"based_on": "burger", "max_speed": 0.8}}
    robots = {"poses": [[3.5, 1], [0.5, 2]], "except": [{"name": "robot2", "model": "hare"}]}
    mission = simulate(models=models, robots=robots, events=[at(1, 5.7, 2, deadline=10)])
    (event,) = settle(mission)
    assert (event.status, event.robot) == (Status.SERVED, "robot2")
    mission.assert_nothing_touched()


def test_a_small_robot_goes_round_a_large_one_and_serves_an_event_under_it(simulate):
    models = {"barrel": {"based_on": "waffle", "radius": 0.45}}
    robots = {"poses": [[1.5, 2], [2.5, 2]], "except": [{"name": "robot2", "model": "barrel"}]}
    events = [at(1, 3.4, 2, needs=["probe"]), at(1, 2.5, 2, needs=["probe"], priority=-1)]
    robots["except"].append({"name": "robot1", "carries": ["probe"]})
    mission = simulate(models=models, robots=robots, events=events)
    mission.run_to(0.5)
    mission.kill("robot2")
    assert [event.status for event in settle(mission)] == [Status.SERVED] * 2
    mission.assert_nothing_touched()


def test_each_robot_charges_at_a_dock_that_is_for_it(simulate):
    docks = [{"at": [2.3, 1.6], "models": ["burger"]}, [3.6, 1.5], [1.2, 2.5]]
    robots = PAIR | {"poses": [[0.8, 1], [2.3, 2.4]]}
    mission = simulate(field=STORE, robots=robots, docks=docks)
    waffle = mission.world.bodies["robot2"]
    waffle.energy *= 0.3
    mission.run_until(lambda: mission.world.is_docked("robot2"))
    assert mission.position("robot2") == pytest.approx([1.2, 2.5], abs=0.1)


@pytest.mark.parametrize("waffles", [["robot2"], ["robot2", "robot3"]])
def test_scout_gives_each_robot_a_post_that_it_fits_at(simulate, waffles):
    robots = {
        "poses": [[0.6, 0.6], [2.4, 1.5], [1.5, 2.3]],
        "except": [{"name": name, "model": "waffle"} for name in waffles],
    }
    mission = simulate(field=LONG_STORE, robots=robots, deploy={"algorithm": "scout"})
    waves = mission.overhear(ScoutWave)
    mission.run_until(lambda: waves and waves[-1].plan.final)
    posts = {post.robot: post.position for post in waves[-1].plan.posts}
    for name, profile in mission.scenario.profiles.items():
        assert mission.scenario.roadmap_for(profile).space.contains(np.array([posts[name]]))[0]
        assert (posts[name][0] > 3.1) == (name not in waffles)


@pytest.mark.parametrize("algorithm", ["lloyd", "survey"])
def test_the_other_deployers_keep_a_wide_robot_to_its_own_ground(simulate, algorithm):
    mission = simulate(field=LONG_STORE, robots=PAIR, deploy={"algorithm": algorithm})
    host, sent = mission.network.hosts["robot2"], []
    drive = host.on_message
    host.on_message = lambda message: (sent.append(message), drive(message))
    mission.run_to(8)
    posts = np.array([post.position for post in sent if isinstance(post, Post)])
    roadmap = mission.scenario.roadmap_for(mission.scenario.profiles["robot2"])
    assert roadmap.space.contains(posts).all()


def test_a_patrol_leaves_the_points_behind_a_narrow_door_to_the_robots_that_fit(write_scenario):
    patrol = {"points": [[0.6, 0.6], [0.6, 2.4], [4, 1.5]]}
    keys = {"field": STORE, "robots": PAIR, "deploy": {"algorithm": "patrol"}, "patrol": patrol}
    scenario = load_scenario(write_scenario(**keys))
    shares = [builders.deployer(scenario, name).inner._share for name in scenario.starts]
    assert [(list(share.starts), share.points) for share in shares] == [
        (["robot1"], (True, True, True)),
        (["robot2"], (True, True, False)),
    ]
