"""The base's store and a host's spool, on real files."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from support import read_rows

from fleetsense import load_scenario
from fleetsense.cli.main import main
from fleetsense.core.errors import InputError
from fleetsense.fleet import measuring
from fleetsense.measurements.backlog import Backlog
from fleetsense.measurements.messages import RECENT_ALERTS, Alert, Reading, ReadingAck, ReadingBatch
from fleetsense.record.journal import Journal
from fleetsense.record.readings_spool import FileSpool
from fleetsense.record.readings_store import ReadingsStore


def reading(number, quantity="gas"):
    return Reading(float(number), "robot1", quantity, (1.0, 2.0), number / 3)


def batch(numbers, session=7, quantity="gas"):
    readings = tuple(reading(number, quantity) for number in numbers)
    return ReadingBatch("robot1", "robot1", 0, session, tuple(numbers), readings)


def everything(store):
    return [each for page in store.latest(len(store)) for each in page]


def test_a_reading_is_stored_once_however_its_batches_overlap(tmp_path):
    alert = Alert("gas=3@1", 1.0, "gas", "ppm", 3.0, 2.5, (1.0, 2.0), "robot1", captures=("a",))
    with closing(ReadingsStore(tmp_path / "store")) as store:
        store.add([batch([1, 2, 3]), batch([2, 3, 5])])
        store.save_alert(alert)
    with closing(ReadingsStore(tmp_path / "store")) as store:
        assert store.add([batch([1, 2]), batch([5, 6])]) == [reading(6)]
        assert store.add([batch([1], session=8)]) == [reading(1)]
        assert everything(store) == list(map(reading, [1, 2, 3, 5, 6, 1]))
        assert store.alerts() == store.unrequested() == store.unannounced() == [alert]


@pytest.mark.parametrize("missing", [1, 700, 5000])
def test_a_write_that_was_cut_off_loses_only_what_was_not_acknowledged(tmp_path, missing):
    with closing(ReadingsStore(tmp_path / "store")) as store:
        store.add([batch(range(1, 51))])
        store.add([batch(range(51, 101))])
        shutil.copy(tmp_path / "store", tmp_path / "copy")
        (tmp_path / "copy-wal").write_bytes((tmp_path / "store-wal").read_bytes()[:-missing])
    with closing(ReadingsStore(tmp_path / "copy")) as store:
        assert len(store) == 50
        store.add([batch(range(51, 101))])
        assert everything(store) == list(map(reading, range(1, 101)))


def test_on_a_full_disk_nothing_is_acknowledged_until_there_is_room(tmp_path, write_scenario):
    scenario = load_scenario(write_scenario(measurements={"gas": {}}))
    with closing(ReadingsStore(tmp_path / "store")) as store:
        mapper = measuring.mapper(scenario, store=store)

        def acknowledged(now):
            mapper.receive(batch(range(1, 501)), now)
            return [sent.number for sent in mapper.wake(now) if isinstance(sent, ReadingAck)]

        # SQLite then fails as it does when the disk is full.
        store._database.execute("PRAGMA max_page_count = 1")
        assert (acknowledged(1.0), len(store)) == ([], 0)
        assert "store cannot be written (database or disk is full)" in mapper.problem
        store._database.execute("PRAGMA max_page_count = 100000")
        assert (acknowledged(2.0), len(store), mapper.problem) == ([500], 500, "")


def test_another_file_or_a_newer_store_is_refused_and_left_alone(tmp_path):
    Journal(tmp_path / "journal").close()
    ReadingsStore(tmp_path / "newer").close()
    with closing(sqlite3.connect(tmp_path / "newer")) as database:
        database.execute("PRAGMA user_version = 2")
    (tmp_path / "text").write_text("notes\n" * 100)
    for name, words in [("journal", "no store"), ("newer", "upgrade"), ("text", "another file")]:
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match=words):
            ReadingsStore(tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


def test_waiting_readings_outlast_a_hosts_restart_in_their_own_session(tmp_path):
    with closing(FileSpool(tmp_path / "spool", pytest.fail)) as spool:
        backlog = Backlog(spool)
        for number in (1, 2, 3):
            backlog.add(reading(number), room=100)
        backlog.save()
        first, *waiting = backlog.oldest(10)
        backlog.acknowledge(first.session, first.number)
        backlog.save()
    with closing(FileSpool(tmp_path / "spool", pytest.fail)) as spool:
        backlog = Backlog(spool)
        backlog.add(reading(4), room=100)
        assert backlog.oldest(10) == waiting
        backlog.acknowledge(first.session, 3)
        [new] = backlog.oldest(10)
        assert new.session != first.session


def test_a_damaged_spool_is_reported_and_readings_wait_in_memory(tmp_path):
    (tmp_path / "spool").write_text("notes\n" * 100)
    warnings = []
    with closing(FileSpool(tmp_path / "spool", warnings.append)) as spool:
        backlog = Backlog(spool)
        backlog.add(reading(1), room=100)
        backlog.save()
    assert (len(backlog), len(warnings)) == (1, 1)
    assert str(tmp_path / "spool") in warnings[0]


def test_the_command_exports_a_store_and_spares_other_files(tmp_path, capsys):
    with closing(ReadingsStore(tmp_path / "store")) as store:
        store.add([batch(range(1, 2501)), batch([2501], quantity="heat")])
    out, command = tmp_path / "out.csv", ["readings", "--store", str(tmp_path / "store"), "--out"]
    assert main([*command, str(out)]) == 0
    assert [float(row["value"]) for row in read_rows(out)] == [n / 3 for n in range(1, 2502)]
    assert main([*command, str(out), "--quantity", "heat"]) == 0
    assert len(read_rows(out)) == 1
    assert main([*command, str(tmp_path / "store")]) == 2
    assert "is in the way" in capsys.readouterr().err


def test_a_damaged_store_is_reported_and_still_takes_readings(tmp_path, write_scenario):
    with closing(ReadingsStore(tmp_path / "store")) as store:
        store.add([batch(range(1, 1001))])
    content = bytearray((tmp_path / "store").read_bytes())
    content[8 * 4096 : 9 * 4096] = bytes(4096)
    (tmp_path / "store").write_bytes(content)
    with closing(ReadingsStore(tmp_path / "store")) as store:
        scenario = load_scenario(write_scenario(measurements={"heat": {}}))
        mapper = measuring.mapper(scenario, store=store)
        mapper.receive(batch([1001]), 0.0)
        assert isinstance(mapper.wake(0.0)[0], ReadingAck)
        assert "store cannot be read" in mapper.problem


def test_a_restart_reads_the_active_alerts_and_only_the_latest_of_the_others():
    alert = Alert("0", 1.0, "gas", "ppm", 3.0, 2.5, (1.0, 1.0), "robot1")
    with closing(ReadingsStore(None)) as store:
        for number in range(RECENT_ALERTS + 50):
            store.save_alert(replace(alert, event_id=str(number), active=number == 7))
        numbers = [int(each.event_id) for each in store.alerts()]
    assert numbers == [7, *range(50, RECENT_ALERTS + 50)]
