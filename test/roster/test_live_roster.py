"""Robots join, leave and are serviced in the simulator."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import at, settle

from fleetsense import Field, load_scenario
from fleetsense.captures.messages import Capture, CaptureState
from fleetsense.core.geometry import Pose
from fleetsense.core.health import Alarm, FleetHealth, Health
from fleetsense.core.membership import STRANGER, Membership, MemberState
from fleetsense.core.state import Activity, RobotState
from fleetsense.deploy.messages import Post
from fleetsense.dispatch.messages import Status
from fleetsense.mapping import LiveMap
from fleetsense.measurements.messages import Readings
from fleetsense.robot.messages import DockClaim

ONE = {"poses": [[0.5, 0.5, 0]]}
TWO = {"poses": [[1, 1, 0], [2, 1, 0]]}
ANY = {"admit": "any"}
GUEST = {"at": 2, "join": "guest", "pose": [5, 3, 0]}
IN_A_ROW = """
from fleetsense.plugins import Deployer, Post


class InARow(Deployer):
    sends = (Post,)

    def __init__(self, name, context, seed):
        self.place = 1 + context.ranks[name], len(context.ranks)

    def receive(self, message, now):
        return []

    def wake(self, now):
        self.next_wake = float("inf")
        return [Post(1, self.place)]
"""


def states(mission):
    return {m.name: m.state for m in mission.seen(Membership)[-1].members}


def on_board(mission, robot, kind):
    """A list that fills with the robot's own messages of this kind."""
    host, found = mission.network.hosts[robot], []
    before = host.on_message

    def see(message):
        found.extend([message] if isinstance(message, kind) else [])
        before(message)

    host.on_message = see
    return found


def contacts(mission):
    return sum(body.contacts for body in mission.world.bodies.values())


def test_a_newcomer_serves_measures_and_outlasts_a_restart_of_the_base(simulate):
    mission = simulate(
        robots=ONE | ANY,
        roster=[GUEST | {"model": "waffle"}],
        measurements={"gas": {"simulate": {"background": 1.0}}},
        faults=[{"at": 6, "kill": "base", "back_at": 8}],
        events=[at(4, 4, 2, stay=2)],
    )
    (event,) = settle(mission)
    assert (event.status, event.robot) == (Status.SERVED, "guest")
    mission.run_until(lambda: any(c.state is CaptureState.TAKEN for c in mission.seen(Capture)))
    assert {c.robot for c in mission.seen(Capture)} == {"guest"}
    assert "guest" in {r.robot for batch in mission.seen(Readings) for r in batch.readings}
    assert mission.seen(Membership)[-1].get("guest").profile.model == "waffle"
    assert not mission.seen(Alarm)

    mission.kill("guest")
    mission.run_until(lambda: any(a.state is Health.FAILED for a in mission.seen(Alarm)))
    assert {alarm.node for alarm in mission.seen(Alarm)} == {"guest"}


def test_a_stranger_is_reported_once_avoided_and_given_nothing_until_it_is_admitted(simulate):
    mission = simulate(
        robots={"poses": [[1, 2, 0]]},
        deploy={"algorithm": "scout"},
        roster=[{"at": 0, "join": "guest", "pose": [2, 2, 0]}],
        measurements={"gas": {"simulate": {"background": 1.0}}},
        events=[at(1, 3.2, 2)],
    )
    mission.step()
    posts, told = on_board(mission, "guest", Post), on_board(mission, "guest", RobotState)
    (event,) = settle(mission)
    assert (event.robot, posts, contacts(mission)) == ("robot1", [], 0)
    assert mission.position("guest").tolist() == [2, 2]
    assert (told[-1].activity, told[-1].trouble) == (Activity.STOPPED, STRANGER)
    (alarm,) = mission.seen(Alarm)
    assert alarm.node == "guest"
    assert alarm.reason == f"{STRANGER}: take it in with 'fleetsense admit guest'"
    shown = mission.seen(FleetHealth)[-1].nodes[-1]
    assert (shown.trouble, shown.energy) == (alarm.reason, pytest.approx(told[-1].energy, rel=0.01))

    def readings():
        return [r for batch in mission.seen(Readings) for r in batch.readings if r.robot == "guest"]

    assert not readings()
    mission.set_member("guest", MemberState.ACTIVE)
    mission.run_until(lambda: posts and readings())
    assert [a.reason for a in mission.seen(Alarm)[1:]] == [f"no longer: {STRANGER}"]


@pytest.mark.parametrize("admit", ["listed", "any"])
def test_a_robot_whose_own_scenario_lists_it_is_a_stranger_too(simulate, write_scenario, admit):
    mission = simulate(robots=ONE | {"admit": admit}, deploy={"algorithm": "scout"})
    mission.run_to(2)
    own = write_scenario("own.yaml", robots={"names": ["guest"], "poses": [[5, 3, 0]]})
    mission.put_down(load_scenario(own), "guest")
    posts = on_board(mission, "guest", Post)
    mission.run_to(10)
    assert bool(posts) == (admit == "any") == (mission.position("guest").tolist() != [5, 3])


@pytest.mark.parametrize("algorithm", ["scout", "lloyd", "patrol", "survey"])
def test_each_deployment_takes_a_robot_in_and_closes_the_gap_of_its_first(simulate, algorithm):
    patrol = {"patrol": {"points": [[1, 3], [5, 2], [3, 1]]}} if algorithm == "patrol" else {}
    mission = simulate(robots=TWO | ANY, deploy={"algorithm": algorithm}, roster=[GUEST], **patrol)
    mission.run_to(2.1)
    posts = on_board(mission, "guest", Post)
    mission.run_until(lambda: posts)
    mission.set_member("robot1", MemberState.RETIRED)
    mission.run_to(mission.world.time + 1)
    left_at, other = mission.position("robot1"), on_board(mission, "robot2", Post)
    mission.run_until(lambda: other)
    assert (mission.position("robot1") == left_at).all()
    assert not mission.seen(Alarm)


@pytest.mark.parametrize("dispatch", ["endurance", "gridsd"])
def test_the_event_of_a_robot_in_service_goes_to_a_newcomer_and_no_alarm_comes(simulate, dispatch):
    mission = simulate(
        robots=ONE | ANY,
        dispatch={"algorithm": dispatch},
        radio={"range": 12},
        roster=[GUEST | {"at": 9}, {"at": 10, "service": "robot1", "back_at": 24}],
        faults=[{"at": 12, "kill": "robot1", "back_at": 22}, {"at": 14, "kill": "base"}],
        events=[at(1, 4, 2), at(25, 0.5, 1)],
    )
    mission.run_to(9.9)
    assert [event.robot for event in mission.dispatcher.events.values()] == ["robot1"]
    mission.run_to(21)
    assert states(mission)["robot1"] is MemberState.OUT_OF_SERVICE
    assert [event.robot for event in settle(mission)] == ["guest", "robot1"]
    assert not mission.seen(Alarm)


def test_a_newcomer_with_no_start_takes_its_pose_from_its_localiser(simulate):
    mission = simulate(robots=ONE | ANY, world={"pose_error": 0.02}, events=[at(3, 4.3, 3)])
    own = mission.scenario.with_robot("guest", None, {"pose_from": "amcl"})
    mission.put_down(replace(own, starts=own.starts | {"guest": Pose(5, 3, 3.0)}), "guest")
    (event,) = settle(mission)
    assert event.robot == "guest"
    assert math.dist(mission.seen(Membership)[-1].get("guest").place, (5, 3)) < 0.2


def test_a_dispatcher_that_starts_before_the_sink_knows_what_a_newcomer_carries(simulate):
    mission = simulate(
        robots=ONE | ANY,
        roster=[GUEST | {"at": 0, "carries": ["thermal"]}],
        events=[at(5, 4.5, 3, needs=["thermal"])],
    )
    mission.run_to(4)
    mission.kill("base")
    mission.restart("dispatcher")
    assert [(event.status, event.robot) for event in settle(mission)] == [(Status.SERVED, "guest")]


def test_a_users_deployer_is_made_afresh_for_each_roster(simulate, tmp_path):
    (tmp_path / "in_a_row.py").write_text(IN_A_ROW)
    mission = simulate(robots=TWO | ANY, deploy={"algorithm": "in_a_row:InARow"}, roster=[GUEST])
    posts = on_board(mission, "robot2", Post)
    mission.run_to(4)
    mission.set_member("robot1", MemberState.RETIRED)
    mission.run_to(5)
    assert [post.position for post in posts] == [(2, 2), (2, 3), (1, 2)]


def test_the_map_frees_a_retired_sensor_once_its_readings_have_faded():
    live, places = LiveMap(Field.rectangle(4, 3), half_life=10), np.linspace((1, 1), (3, 2), 40)
    for name in ("guest", "robot1"):
        live.add(np.linspace(0, 4, 40), name, places, places[:, 0] + np.sin(9 * places[:, 1]))
    live.release("guest".__eq__, 5.0)
    assert all(set(bins.sensors) == {0, 1} for bins in live._bins.values())
    live.release("guest".__eq__, 300.0)
    assert all(set(bins.sensors) == {1} for bins in live._bins.values())


def test_a_robot_that_is_retired_on_a_dock_clears_it_for_another(simulate):
    robots = {"poses": [[1, 1, 0], [3, 1, 0]], "capacity": 3000, "recharge_below": 0.9}
    mission = simulate(robots=robots, docks=[[1.3, 1]])
    claims = mission.overhear(DockClaim)
    mission.world.bodies["robot1"].energy, mission.world.bodies["robot2"].energy = 1400, 1800
    mission.run_until(lambda: any(claim.charging for claim in claims))
    assert {claim.sender for claim in claims if claim.charging} == {"robot1"}
    mission.set_member("robot1", MemberState.RETIRED)
    mission.run_until(lambda: claims[-1].charging and claims[-1].sender == "robot2")
    assert mission.world.time < 40
    assert math.dist(mission.position("robot1"), (1.3, 1)) > 0.8
    assert (contacts(mission), mission.seen(Alarm)) == (0, [])


def test_nothing_is_kept_of_a_retired_robot_but_its_line_on_the_roster(simulate):
    mission = simulate(
        robots=ONE | ANY,
        deploy={"algorithm": "scout"},
        radio={"range": 3, "loss": 0.02, "outage": 0.1},
        base=[0.5, 1],
        roster=[GUEST | {"pose": [3, 2.5, 0]}, {"at": 20, "retire": "guest"}],
    )
    mission.run_to(50 + 65)
    assert states(mission) == {"robot1": MemberState.ACTIVE, "guest": MemberState.RETIRED}
    assert "guest" not in mission.world.bodies
    the_rosters_own = {id(mission.seen(Membership)[-1].profiles)}
    assert list(keyed_by("guest", [mission.network, mission.world], the_rosters_own)) == []


def keyed_by(name, thing, seen, path=""):
    """The tables below `thing` that have an entry for this name."""
    if id(thing) in seen or isinstance(thing, Membership | type) or callable(thing):
        return
    seen.add(id(thing))
    if isinstance(thing, dict | set):
        for key in thing:
            is_the_roster = path.endswith("registrar._members")
            if (key == name or (isinstance(key, tuple) and name in key)) and not is_the_roster:
                yield path
    parts = getattr(thing, "__dict__", {}) if type(thing).__module__[:10] == "fleetsense" else {}
    for key, part in parts.items():
        yield from keyed_by(name, part, seen, f"{path}.{key}")
    if isinstance(thing, dict | list):
        for part in thing.values() if isinstance(thing, dict) else thing:
            yield from keyed_by(name, part, seen, path)
