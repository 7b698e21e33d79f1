import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from support import at, settle

from fleetsense import InputError
from fleetsense.core.errors import FleetError
from fleetsense.core.protocol import Stage
from fleetsense.dispatch.messages import EventStatus, Progress, Status
from fleetsense.fleet import builders
from fleetsense.record.journal import Journal

EVENT = EventStatus("café'; --", 1.5, (0.1, 1 / 3), 2.0, priority=-3, deadline=9.0, reporter="s")


@pytest.mark.parametrize("algorithm", ["endurance", "gridsd"])
@pytest.mark.parametrize("killed_at", [1.05, 8, 14, 30])
def test_a_restarted_dispatcher_loses_no_event_and_repeats_none(simulate, algorithm, killed_at):
    mission = simulate(
        robots={"poses": [[1, 1], [5, 3]]},
        events=[at(1, 2, 1), at(1, 4, 3, stay=25), at(1, 1, 3), at(10, 3, 2), at(31, 2, 2)],
        faults=[{"at": killed_at, "kill": "dispatcher"}],
        dispatch={"algorithm": algorithm},
    )
    first_server, reports = mission.dispatcher, mission.overhear(Progress)
    assert {event.status for event in settle(mission)} == {Status.SERVED}
    assert mission.dispatcher is not first_server
    stays = {(r.event_id, r.robot, r.arrived_at) for r in reports if r.arrived_at}
    assert sorted(event_id for event_id, _, _ in stays) == list("12345")
    assert {r.event_id for r in reports if r.stage is Stage.DONE} == set("12345")


def test_events_come_back_whole_and_in_order(tmp_path):
    served = replace(EVENT, status=Status.SERVED, robot="ada", served_at=7.0)
    with closing(Journal(tmp_path / "new" / "j.sqlite")) as journal:
        for event in (EVENT, replace(EVENT, id="007"), served):
            journal.save(event)
    with closing(Journal(tmp_path / "new" / "j.sqlite")) as journal:
        assert journal.events() == [served, replace(EVENT, id="007")]


def test_a_file_that_is_no_journal_of_ours_is_left_alone(tmp_path):
    text, foreign, newer = (tmp_path / name for name in ("notes.txt", "other.db", "newer.db"))
    text.write_text("not a database, but longer than a database's header would be" * 4)
    Journal(newer).close()
    for path, statement in ((foreign, "CREATE TABLE t (x)"), (newer, "PRAGMA user_version = 3")):
        with closing(sqlite3.connect(path)) as database:
            database.execute(statement)
    for path, cause in ((text, "not a database"), (foreign, "no journal"), (newer, "version 3")):
        before = path.read_bytes()
        with pytest.raises(InputError, match=cause):
            Journal(path)
        assert path.read_bytes() == before


def test_two_dispatchers_cannot_share_a_journal(tmp_path):
    with closing(Journal(tmp_path / "j")), pytest.raises(InputError, match="other dispatcher"):
        Journal(tmp_path / "j")


def test_a_full_disk_refuses_new_events_and_delays_changes(simulate, tmp_path):
    warnings, server = [], builders.dispatcher(simulate().scenario)
    with closing(Journal(tmp_path / "j", warnings.append)) as journal:
        server.resume([], journal.save, 0)
        server.raise_event("first", (1, 1), 0, 0)
        journal._database.execute("PRAGMA query_only = ON")
        with pytest.raises(FleetError, match="cannot be written"):
            server.raise_event("second", (2, 2), 0, 0)
        server.cancel("first", 1)
        assert (list(server.events), len(warnings)) == (["first"], 1)
        journal._database.execute("PRAGMA query_only = OFF")
        server.raise_event("second", (2, 2), 0, 2)
        assert [event.status for event in journal.events()] == [Status.CANCELLED, Status.PENDING]


def write_version_1(path, status):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            f"""
            PRAGMA journal_mode = WAL;
            PRAGMA application_id = {int.from_bytes(b"FSjl", "big")};
            PRAGMA user_version = 1;
            CREATE TABLE events (
                id TEXT PRIMARY KEY, time REAL, x REAL, y REAL, stay REAL, status TEXT, robot TEXT,
                served_at REAL, reason TEXT, priority INTEGER, deadline REAL, reporter TEXT
            );
            INSERT INTO events VALUES ('a', 1, 2, 3, 4, '{status}', 'ada', 0, '', 5, 6, 's');
            """
        )


def test_version_1_is_upgraded_unless_it_is_damaged(tmp_path):
    write_version_1(sound := tmp_path / "sound", "pending")
    event = EventStatus("a", 1, (2, 3), 4, robot="ada", priority=5, deadline=6, reporter="s")
    for _ in range(2):
        with closing(Journal(sound)) as journal:
            assert journal.current() == [event]
    write_version_1(garbled := tmp_path / "garbled", "pend1ng")
    write_version_1(cut := tmp_path / "cut", "pending")
    cut.write_bytes(cut.read_bytes()[:-5000])
    for path in (garbled, cut):
        before = path.read_bytes()
        with pytest.raises(InputError, match="cannot be the journal"):
            Journal(path)
        assert path.read_bytes() == before
