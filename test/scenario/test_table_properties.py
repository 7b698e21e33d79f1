"""Seeded tables in every mix of forms: what was written is what is read."""

import csv
import datetime as dt
import io
import random

import openpyxl
import pytest

from fleetsense import InputError
from fleetsense.scenario.table import Timeline, read_table

IDS = ["#{}", "#{}-A", "TH-{:04d}", "{}", "Tür {} links", 'the "{}", again']
FIRST = dt.datetime(2024, 2, 28, 23, 50)


def time_forms(rng):
    """A title, and how to write so many seconds under it."""
    zone = dt.timezone(dt.timedelta(minutes=rng.choice([-330, 0, 60])))
    return [
        ("time", lambda s: s),
        ("Time (ms)", lambda s: 1000 * s),
        ("TIME [min]", lambda s: s / 60),
        ("time", lambda s: dt.timedelta(seconds=s)),
        ("timestamp", lambda s: 1_709_164_200 + s),
        ("time", lambda s: FIRST + dt.timedelta(seconds=s)),
        ("time", lambda s: f"{FIRST + dt.timedelta(seconds=s):%d.%m.%Y %H:%M:%S}"),
        ("time", lambda s: dt.datetime.fromtimestamp(1_709_164_200 + s, zone).isoformat()),
    ]


def random_table(rng):
    times = [0, *(rng.randrange(200_000) for _ in range(rng.randrange(12)))]
    rng.shuffle(times)
    name, (title, write) = rng.choice(IDS), rng.choice(time_forms(rng))
    unit, scale = rng.choice([("", 1), (" (m)", 1), ("_cm", 100)])
    true = [
        (name.format(number), time, rng.randrange(-999, 999) / 4, rng.randrange(999) / 4)
        for number, time in enumerate(times)
    ]
    lines = [["ID", title, f"x{unit}", "Y"], *([i, write(t), x * scale, y] for i, t, x, y in true)]
    order = rng.sample(range(4), 4)
    return true, [[line[column] for column in order] for line in lines]


def as_text(rng, lines):
    between = rng.choice(",;\t| ")
    cells = [[str(cell) for cell in line] for line in lines]
    if between == " ":
        pad = rng.choice([str.ljust, str.rjust])
        rows = ["  ".join(pad(cell, 26) for cell in line) for line in cells]
    else:
        quoting, text = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]), io.StringIO()
        csv.writer(text, delimiter=between, quoting=quoting).writerows(cells)
        rows = text.getvalue().splitlines()
    for extra in rng.sample(["", "# checked by the night shift", ""], 2):
        rows.insert(rng.randrange(len(rows) + 1), extra)
    return rng.choice(["\n", "\r\n"]).join(rng.choice([[], ["Site log"]]) + rows)


def read(path):
    warnings, timeline, found = [], Timeline(), []
    for row in read_table(path, ("time", "x", "y"), ("id",), warnings):
        timeline.add(row)
        found.append((row.cells.get("id"), *row.place()))
    times = timeline.times(warnings)
    return [(i, round(t, 3), x, y) for t, (i, x, y) in zip(times, found, strict=True)], warnings


@pytest.mark.parametrize("seed", range(10))
def test_a_table_is_read_as_it_was_written(tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "log"
    for _ in range(40):
        true, lines = random_table(rng)
        text = as_text(rng, lines)
        path.write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
        assert read(path) == (true, []), text


@pytest.mark.parametrize("seed", range(25))
def test_a_workbook_is_read_as_it_was_written(tmp_path, seed):
    rng, book = random.Random(seed), openpyxl.Workbook()
    true, lines = random_table(rng)
    margin = [None] * rng.randrange(3)
    for line in [["Site log"], []][: rng.randrange(3)] + lines:
        book.active.append(margin + line)
    book.save(tmp_path / "log.xlsx")
    assert read(tmp_path / "log.xlsx") == (true, [])


@pytest.mark.parametrize("seed", range(10))
def test_a_stray_character_never_loses_a_row_in_silence(tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "log"
    for _ in range(100):
        true, lines = random_table(rng)
        rows = as_text(rng, lines).splitlines()
        at = rng.randrange(len(rows))
        place = rng.choice([0, rng.randrange(len(rows[at]) + 1)])
        rows[at] = rows[at][:place] + rng.choice('#"%;, ') + rows[at][place:]
        path.write_text("\n".join(rows))
        try:
            found, warnings = read(path)
        except InputError:
            continue
        assert len(found) == len(true) or warnings, path.read_text()
