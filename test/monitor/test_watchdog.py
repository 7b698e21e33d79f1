"""The watchdog: the base's own processes, and what the people on call are told."""

import pytest
from support import at

from fleetsense.core.health import Alarm, Condition, FleetHealth, NodeHealth
from fleetsense.core.protocol import DISPATCHER, SINK
from fleetsense.core.state import HELD
from fleetsense.monitor.watchdog.ledger import MOST_UNSENT, Ledger
from fleetsense.monitor.watchdog.messages import DiskUse, Kind, Notice, Pulse, Restart
from fleetsense.monitor.watchdog.protocol import Watchdog
from fleetsense.monitor.watchdog.settings import AlarmSettings

ONE = {"count": 1}


def told(messages):
    notices = (each for each in messages if isinstance(each, Notice))
    return [(n.incident.node, n.incident.kind.value, n.is_over) for n in notices]


def alarms_of(mission, node):
    return [(a.state.value, a.time) for a in mission.seen(Alarm) if a.node == node]


def watchdog(ledger=None, needed=()):
    return Watchdog(needed, AlarmSettings(), 30.0, ledger or Ledger())


def shown(dog, times, condition=Condition.ALIVE, trouble=""):
    node = NodeHealth("ada", condition.health, condition, trouble, 0.0, (1.0, 2.0), 9.0, "")
    return [sent for now in times for sent in dog.receive(FleetHealth(now, (node,)), now)]


@pytest.mark.parametrize(("name", "process"), [(SINK, SINK), (DISPATCHER, "base/dispatcher")])
def test_a_frozen_process_is_reported_and_started_again(simulate, name, process):
    mission = simulate(robots=ONE)
    mission.run_to(5)
    mission.freeze(name)
    mission.run_to(52)
    assert alarms_of(mission, process) == [("failed", 15), ("alive", 40.5)]
    assert mission.is_running(name)
    assert told(mission.observed) == [(process, "silent", False), (process, "silent", True)]


def test_a_sink_that_is_back_before_it_is_missed_is_reported_all_the_same(simulate):
    mission = simulate(robots=ONE, faults=[{"at": 3, "kill": SINK}])
    mission.run_to(20)
    assert alarms_of(mission, SINK) == [("failed", 8.5), ("alive", 8.5)]
    texts = [notice.text for notice in mission.seen(Notice)]
    assert texts == ["the sink ended, and was started again", "the sink is back"]


def test_a_failed_robot_is_told_of_once_across_restarts_of_the_base(simulate):
    faults = [{"at": 2, "kill": "robot1", "down": 60}, {"at": 12, "kill": "base", "every": 12}]
    mission = simulate(robots=ONE, faults=faults, monitor={"startup": 5}, alarms={"clear_after": 2})
    mission.run_to(72)
    assert told(mission.observed) == [("robot1", "failed", False), ("robot1", "failed", True)]


def test_a_robot_that_is_out_of_battery_is_told_of(simulate):
    mission = simulate(robots={"count": 1, "capacity": 500, "idle_watts": 10})
    mission.run_to(65)
    assert not mission.world.bodies["robot1"].energy
    assert told(mission.observed) == [("robot1", "out of battery", False)]


def test_a_robot_whose_wheels_do_not_turn_is_told_of_as_stranded(simulate):
    mission = simulate(robots={"poses": [[1, 1]]}, events=[at(1, 5, 3)])
    mission.world.command = lambda name, velocity: None
    mission.run_until(lambda: mission.seen(Notice))
    assert mission.seen(Notice)[0].text == "robot1 is stranded at [1.0, 1.0] (stuck)"


@pytest.mark.parametrize(
    ("trouble", "kinds"),
    [
        ("lost: its scan fits nowhere; give it with 'fleetsense pose'", ["lost"]),
        ("blind: its scan is empty, low charge", ["stranded"]),
        ("its e-stop is on", ["trouble"]),
        (f"{HELD}, low charge", []),
    ],
)
def test_only_a_trouble_that_lasts_and_needs_a_person_is_told(trouble, kinds):
    dog = watchdog()
    assert not shown(dog, range(5), trouble=trouble) + shown(dog, [5])
    assert [kind for _, kind, _ in told(shown(dog, range(6, 99), trouble=trouble))] == kinds


def test_a_robot_that_comes_and_goes_is_one_incident():
    dog, sent = watchdog(), []
    for start in range(0, 200, 20):
        sent += shown(dog, range(start, start + 8), Condition.FAILED)
        sent += shown(dog, range(start + 8, start + 16))
        sent += shown(dog, range(start + 16, start + 20), Condition.SUSPECT)
    assert told(sent) == [("ada", "failed", False)]
    assert told(shown(dog, range(200, 211))) == [("ada", "failed", True)]


def test_a_lost_robot_that_fails_is_not_said_to_have_its_pose_again():
    dog = watchdog()
    sent = shown(dog, range(20), trouble="lost: why") + shown(dog, range(20, 60), Condition.FAILED)
    assert told(sent) == [("ada", "lost", False), ("ada", "failed", False)]


def test_a_full_disk_is_told_once_though_its_room_wavers():
    dog, sent = watchdog(), []
    for now, megabytes in enumerate([900, *[190, 210] * 20, *[300] * 12]):
        sent += dog.measure(DiskUse(megabytes * 10**6, 10**10), now) + dog.wake(now)
    assert told(sent) == [("base/disk", "disk full", False), ("base/disk", "disk full", True)]
    assert [each.trouble for each in sent if isinstance(each, Alarm)] == ["disk full", ""]


def test_a_watchdog_that_was_held_up_itself_blames_nobody():
    dog = watchdog(needed=[SINK])
    dog.receive(Pulse(SINK, 1, 1), 0)
    assert not [
        m for now in (1, 3600, 3601) for m in dog.wake(now) if isinstance(m, Alarm | Restart)
    ]


def test_a_process_that_never_starts_is_missed_but_not_a_viewer_that_was_closed():
    dog = watchdog(needed=[SINK])
    dog.receive(Pulse("base/dashboard", 1, 1), 0)
    dog.receive(Pulse("base/dashboard", 1, 1, is_last=True), 0)
    sent = [message for now in range(60) for message in dog.wake(now)]
    assert [(m.node, m.time, m.reason) for m in sent if isinstance(m, Alarm)] == [
        (SINK, 30, "never heard")
    ]


def test_the_incidents_of_what_is_no_longer_there_are_closed():
    ledger = Ledger()
    ledger.begin("gone", Kind.FAILED, "has failed", 0)
    ledger.begin("base/dashboard", Kind.SILENT, "is silent", 0)
    dog = watchdog(ledger)
    sent = [m for now in range(45) for m in shown(dog, [now]) + dog.wake(now)]
    texts = [each.text for each in sent if isinstance(each, Notice)]
    assert texts == ["gone is no longer watched", "the dashboard is no longer watched"]


def test_a_webhook_that_takes_nothing_does_not_fill_the_memory():
    ledger = Ledger()
    for now in range(MOST_UNSENT):
        [notice] = ledger.begin("ada", Kind.FAILED, "has failed", now)
        last = ledger.end(notice.incident, now)
    assert (len(ledger.unsent), ledger.unsent[-1], ledger.incidents) == (MOST_UNSENT, last, ())


def test_a_stranger_is_told_of_but_no_robot_that_is_retired_or_in_service(simulate):
    roster = [
        {"at": 1, "join": "guest", "pose": [3, 3, 0]},
        {"at": 2, "retire": "robot1"},
        {"at": 2, "service": "robot2"},
        {"at": 15, "admit": "guest"},
        {"at": 15, "retire": "robot3"},
    ]
    faults = [{"at": 3, "kill": f"robot{number}"} for number in (1, 2, 3)]
    mission = simulate(robots={"count": 3}, roster=roster, faults=faults)
    mission.run_to(28)
    texts = sorted(notice.text.partition(" at [")[0] for notice in mission.seen(Notice))
    assert texts == [
        "guest has been admitted",
        "guest is a stranger",
        "robot3 has failed; it was last heard",
        "robot3 is no longer watched",
    ]
