"""The base's decisions about the roster, and the file that keeps it."""

import json
from dataclasses import replace

import pytest

from fleetsense import load_scenario
from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.health import Alarm
from fleetsense.core.membership import JoinRequest, Membership, MemberState
from fleetsense.fleet import builders
from fleetsense.record.roster_file import RosterFile
from fleetsense.robot.model import RobotSettings
from fleetsense.roster.duty import Duty
from fleetsense.roster.registrar import MOST_RETIRED, MOST_STRANGERS, STRANGER_SILENCE

BURGER, WAFFLE = RobotSettings().profile(), RobotSettings(model="waffle").profile()
ACTIVE, RETIRED, STRANGER = MemberState.ACTIVE, MemberState.RETIRED, MemberState.STRANGER


@pytest.fixture
def start(write_scenario, tmp_path):
    """Starts the base's registrar on its file."""

    def started(path=tmp_path / "roster.json", **robots):
        scenario = write_scenario(robots={"count": 2} | robots, sensors={"positions": [[3, 3]]})
        registrar, file = builders.sink(load_scenario(scenario)).registrar, RosterFile(path)
        registrar.resume(file.read(), file.write)
        return registrar

    return started


def ask(registrar, name, now=0.0, place=(3.0, 2.0), profile=BURGER):
    registrar.hear(JoinRequest(name, name, 0, place, profile), now)


def states(registrar):
    return {member.name: member.state for member in registrar.membership.members}


def test_a_flood_of_names_costs_one_message_a_few_alarms_and_no_file(start, tmp_path):
    registrar = start()
    for number in range(2000):
        ask(registrar, f"ghost{number % 1000}")
    roster, *alarms = registrar.news(0.0)
    assert (len(roster.members), len(alarms)) == (2 + MOST_STRANGERS, MOST_STRANGERS)
    assert len(registrar.problems) == 1
    assert not (tmp_path / "roster.json").exists()
    ask(registrar, "ghost0", now=100.0)
    assert registrar.news(100.0) == []
    registrar.news(STRANGER_SILENCE + 1)
    assert list(states(registrar)) == ["robot1", "robot2", "ghost0"]


def test_any_admits_only_sound_robots_on_the_floor_up_to_the_limit(start):
    registrar = start(admit="any", admit_limit=1)
    for name in ("base", "sensor1", "two words", ""):
        ask(registrar, name)
    ask(registrar, "still", profile=replace(BURGER, speed=0.0))
    ask(registrar, "astray", place=(30.0, 2.0))
    ask(registrar, "first")
    ask(registrar, "second")
    reasons = {a.node: a.reason for a in registrar.news(0.0) if isinstance(a, Alarm)}
    assert list(states(registrar).items())[2:] == [
        *(("astray", STRANGER), ("first", ACTIVE), ("second", STRANGER))
    ]
    assert "off the fleet's floor" in reasons["astray"]
    assert "admit_limit" in reasons["second"]
    with pytest.raises(InputError, match="off the fleet's floor"):
        registrar.command("astray", ACTIVE, 0.0)
    with pytest.raises(InputError, match="admit it first"):
        registrar.command("second", MemberState.OUT_OF_SERVICE, 0.0)


def test_the_retired_stay_out_and_only_the_latest_are_remembered(start):
    registrar, names = start(admit="any"), [f"guest{n}" for n in range(MOST_RETIRED + 5)]
    duty = Duty(names[0], BURGER, is_listed=False)
    registrar.command("robot1", RETIRED, 0.0)
    for name in names:
        ask(registrar, name)
        registrar.command(name, RETIRED, 0.0)
        ask(registrar, name)
        duty.hear(registrar.membership)
    expected = dict.fromkeys(["robot1", *names[5:]], RETIRED) | {"robot2": ACTIVE}
    assert states(registrar) == states(start(admit="any")) == expected
    assert (duty.state, duty.requests((3.0, 2.0), 0.0)) == (RETIRED, [])


def test_a_robot_that_comes_back_as_another_model_says_so(start):
    registrar, duty = start(admit="any"), Duty("guest", WAFFLE, is_listed=False)
    ask(registrar, "guest")
    duty.hear(registrar.membership)
    registrar.hear(*duty.requests((1.0, 1.0), 0.0), 0.0)
    duty.hear(registrar.membership)
    assert registrar.membership.get("guest").profile == WAFFLE
    assert duty.requests((1.0, 1.0), 60.0) == []


def test_the_file_follows_a_scenario_that_was_edited(start):
    registrar = start(admit="any")
    ask(registrar, "guest", profile=WAFFLE)
    registrar.command("guest", MemberState.OUT_OF_SERVICE, 0.0)
    registrar.command("robot2", RETIRED, 0.0)
    assert start().membership == registrar.membership
    robot1, guest = start(names=["robot1", "guest"]).membership.members
    assert (robot1.state, guest.state) == (ACTIVE, MemberState.OUT_OF_SERVICE)
    assert (guest.listed, guest.profile) == (True, BURGER)


def test_a_change_that_cannot_be_saved_holds_and_is_saved_later(start, tmp_path):
    registrar = start(tmp_path / "later" / "roster.json")
    (tmp_path / "later").write_text("in the way")
    with pytest.raises(FleetError, match="cannot be written"):
        registrar.command("robot1", RETIRED, 0.0)
    assert isinstance(registrar.news(0.0)[0], Membership)
    (tmp_path / "later").unlink()
    registrar.news(31.0)
    assert states(start(tmp_path / "later" / "roster.json"))["robot1"] is RETIRED


@pytest.mark.parametrize("change", [{"version": 2}, {"members": [{"name": "x"}]}, {"members": 3}])
def test_a_damaged_file_is_named_and_left_alone(start, tmp_path, change):
    start().command("robot1", RETIRED, 0.0)
    path = tmp_path / "roster.json"
    path.write_text(text := json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=r"roster\.json: holds no roster .* remove it"):
        start()
    assert path.read_text() == text
