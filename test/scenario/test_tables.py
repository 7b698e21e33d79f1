"""Tables as people bring them. Each must give the same three events, or say why it cannot."""

import datetime as dt
import re
import zipfile

import openpyxl
import pytest
from support import ROOT, read_rows

from fleetsense import InputError, load_scenario
from fleetsense.cli.main import main
from fleetsense.core.names import ROS_NAME, namespace_of
from fleetsense.scenario.bundle import ScenarioBundle
from fleetsense.scenario.table import Timeline, read_table
from fleetsense.scenario.tables import workbook

EVENTS = [(0, (2.5, 1.5)), (30, (8, 4.5)), (90, (5, 3))]
MOMENTS = [dt.datetime(2025, 3, 4, 9, 15) + dt.timedelta(seconds=time) for time, _ in EVENTS]
CASES = ROOT.parent / "shared" / "cases" / "tables"


@pytest.fixture
def load(tmp_path, write_scenario):
    def load(table=None, file="log.csv", **keys):
        if table is not None:
            (tmp_path / file).write_text(table)
        return load_scenario(write_scenario(field={"size": [10, 6]}, events={"file": file} | keys))

    return load


def events(scenario):
    return [(event.time, event.position) for event in scenario.events]


def with_times(times, title="time", between=","):
    rows = [(title, "x", "y"), *((t, *xy) for t, (_, xy) in zip(times, EVENTS, strict=True))]
    return "\n".join(between.join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    "table",
    [
        "time  x    y\n   0  2.5  1.5\n  30  8    4.5\n  90  5    3",
        "Times and x y of the alarms in week ten\ntime x y\n0 2,5 1,5\n30 8 4,5\n90 5 3",
        "Time (s)  X (m)  Y (m)\n--------  -----  -----\n0 2.5 1.5\n30 8 4.5\n90 5 3",
        "id          time  stay  x    y\nfront door  0           2.5  1.5\n"
        "b           30    0     8    4.5\nc           90          5    3",
        "# time x y\n0.0e+00 2.5e+00 1.5e+00\n3.0e+01 8 4.5\n90 5 3",
        "# time,x,y\n0 2.5 1.5\n30 8 4.5\n90 5 3",
        "#time,x,y\n0,2.5,1.5\n30,8,4.5\n90,5,3",
        "# time,x,y\nx,y,time\n2.5,1.5,0\n8,4.5,30\n5,3,90",
        "| time | x | y |\n|---|--:|---|\n| 0 | 2.5 | 1.5 |\n| 30 | 8 | 4.5 |\n| 90 | 5 | 3 |",
        'time,x,y\n# by the, "big door\n0,2.5,1.5\n# 2 more\n30,8,4.5\n90,5,3',
        "Time [min],x (cm),y_mm\n0,250,1500\n0.5,800,4500\n1.5,500,3000",
        "time,x,y\nms,m,cm\n0,2.5,150\n30000,8,450\n90000,5,300",
        "time,x,y\n0 s,2.5 m,150cm\n30s,8m,4.5\n1.5 min,5,3",
        "date,time,x,y\n3.3.2025,23:59:30,2.5,1.5\n4.3.2025,0:00:00,8,4.5\n4.3.2025,0:01:00,5,3",
        "time,x,y\n13/03/2025 00:00:30,5,3\n12/03/2025 23:59,2.5,1.5\n12/03/2025 23:59:30,8,4.5",
        with_times(["00:00:00", "0:00:30", "00:01:30.000"]),
        with_times(["12:00:00 AM", "12:00:30 AM", "12:01:30 am"]),
        with_times(["0:00", "0:30", "1:30"], "time (mm:ss)"),
        with_times(["0 days 00:00:00", "PT30S", "PT1M30S"]),
        with_times(["2025-03-30T01:59:30+01:00", "2025-03-30 03:00 CEST", "2025-03-30T01:01Z"]),
        with_times(MOMENTS, between=" "),
        *(with_times([(1741079700 + t) * 10**n for t, _ in EVENTS], "stamp") for n in (0, 3, 6, 9)),
        *(
            with_times([moment.strftime(form) for moment in MOMENTS], "Timestamp", ";")
            for form in [
                "%Y-%m-%dT%H:%M:%S.%f-0330",
                "%Y-%m-%d %H:%M:%S,000",
                "%Y/%m/%d %H:%M:%S",
                "%d/%m/%Y %H:%M:%S",
                "%m/%d/%y %I:%M:%S %p",
                "%d.%m.%Y, %H:%M:%S",
                "%d-%b-%y %H:%M:%S",
                "%B %d, %Y at %I:%M:%S %p",
                "%a, %d %b %Y %H:%M:%S GMT",
                "%a %b %d %H:%M:%S UTC %Y",
                "%Y%m%dT%H%M%SZ",
                "%Y%m%d%H%M%S",
                "%Y_%m_%d-%H_%M_%S",
            ]
        ),
    ],
)
def test_each_way_of_writing_gives_the_same_events(load, table):
    scenario = load(table)
    assert (events(scenario), scenario.warnings) == (EVENTS, ())


@pytest.mark.parametrize("between", [",", ";", "\t", "  "])
def test_a_ticket_number_is_no_comment(load, between):
    table = "Ticket,time,x,y\n#1041,0,2.5,1.5\n1042,30,8,4.5\n#A-3,90,5,3".replace(",", between)
    assert events(load(table)) == EVENTS


@pytest.mark.parametrize(
    ("line", "at", "warning"),
    [
        ("# 45,1,1", 2, "log.csv:3: is skipped as a comment, but looks like a row"),
        ("#45,1,1", 4, "log.csv:5: is skipped as a comment"),
        ("time,x,y", 2, "log.csv:3: is skipped, as it repeats the header"),
        ("45,1,1", 0, "log.csv:1: is skipped, as it stands above the header"),
    ],
)
def test_no_row_is_dropped_without_a_word(load, line, at, warning):
    lines = with_times([0, 30, 90]).split("\n")
    scenario = load("\n".join([*lines[:at], line, *lines[at:]]))
    assert events(scenario) == EVENTS
    assert warning in scenario.warnings[0]


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ('id,time,x,y\n"a,0,1,1\nb",30,8,4.5', "a quoted cell runs on to line 3"),
        (with_times(["09:15:00", "09:15:30", "09:16:30"]), "nothing happens for 9.2 hours"),
        (with_times([45720.38542, 45720.38576, 45720.38646]), "if these are Excel's days"),
        ("id,time,x,y\n# old,0,1,1", "is read as a row"),
        ("id,time,x,y\n#door2,0,1,1", "is read as a row"),
    ],
)
def test_what_is_doubtful_gets_a_warning(load, table, warning):
    assert warning in load(table).warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (with_times([0, 0.5, 1.5], "Time (m)"), r"Time \(m\): the unit 'm' may mean minutes"),
        ("time,x,y\nm,m,m\n1,1,1", "time: the unit 'm' may mean"),
        ("time,x (s),y\n1,1,1", r"x \(s\): the unit 's' is not known"),
        ("time,x (px),y\n1,1,1", "the unit 'px'"),
        (with_times(["0:00", "0:30", "1:30"]), "time: '0:00' may be minutes or hours"),
        (with_times(["0:00:00", "0:00:30", "0:61:00"]), "log.csv:4: time: .* on no clock"),
        (with_times(["03/04/2025", "03/04/2025", "04/04/2025"]), "4: time: may have the day or"),
        (with_times(["13/04/2025", "04/13/2025", "04/04/2025"]), "3: time: .* another order"),
        (with_times([0, *MOMENTS[1:]]), "3: time: is a date without a zone, but .*:2 has a time"),
        (with_times([f"{MOMENTS[0]}Z", *MOMENTS[1:]]), "has a date with a zone"),
        (with_times([f"{MOMENTS[0]} IST", *MOMENTS[1:]]), "time: found '2025"),
        (with_times(["2025-02-30 09:00", *MOMENTS[1:]]), "time: found '2025-02-30"),
        (with_times(["1970-01-01 00:00", *MOMENTS[1:]]), "more than three years after .*csv:2"),
        (with_times(["#N/A", 30, 90]), "time: found '#N/A'"),
        ("time x y stay\n100000 20000 3", "its cells do not fit the columns"),
        ("note,time,x,y\na,1,1,1\nTotal,1,1,1", "looks like a row of totals"),
        ("time\tx\ty\n1.200\t1\t2\n5\t1,5\t2", "the point in '1.200' may mark"),
        ("time,x,y\n" + "," * 200_000, "log.csv:2: is longer than 100,000 characters"),
        ("time,x,y" + ",a" * 2000, "more than 1,000 columns"),
    ],
    ids=lambda text: text[:40],
)
def test_what_is_ambiguous_is_refused_by_name(load, table, message):
    with pytest.raises(InputError, match=message):
        load(table)


@pytest.mark.parametrize(
    ("form", "start", "warns"),
    [
        ("%Y-%m-%d %H:%M:%S", dt.datetime(2025, 3, 4, 9, 14), False),
        ("%Y-%m-%d %H:%M:%S+01:00", "2025-03-04T08:14:00Z", False),
        ("%Y-%m-%d %H:%M:%SZ", 1741079640, False),
        ("%Y-%m-%d %H:%M:%S+01:00", "4 March 2025 09:14", True),
        ("%Y-%m-%d %H:%M:%S", "2025-03-04T09:14:00-05:00", True),
    ],
)
def test_dates_count_from_the_start_that_is_given(load, form, start, warns):
    scenario = load(with_times([moment.strftime(form) for moment in MOMENTS]), start=start)
    assert [event.time for event in scenario.events] == [60, 90, 150]
    assert ["has no zone" in warning for warning in scenario.warnings] == [True] * warns


@pytest.mark.parametrize(
    ("start", "message"),
    [("2025-03-04T09:15:10", "csv:2: time: is 10 s before events.start"), ("3/4/2025", "found")],
)
def test_a_start_that_does_not_fit_is_refused(load, start, message):
    with pytest.raises(InputError, match=message):
        load(with_times(MOMENTS), start=start)


def test_stays_and_deadlines_have_units_too(load):
    (event,) = load("time,x,y,stay (min),deadline\n0,1,1,2,1:00:00").events
    assert (event.stay, event.deadline) == (120, 3600)


def test_a_table_of_readings_keeps_its_other_columns(tmp_path):
    (tmp_path / "r.csv").write_text("time;x;y;CO2 (ppm);value (°C)\n1741079700;1;2;412,5;20\n")
    warnings, timeline = [], Timeline()
    (row,) = read_table(tmp_path / "r.csv", ("time", "x", "y"), ["value"], warnings, "", True)
    timeline.add(row)
    assert (row.number("co2 (ppm)"), row.number("value"), row.units) == (412.5, 20, {"value": "°c"})
    assert (timeline.times(warnings), warnings) == ([0], [])


def save_workbook(path, times, title="Time", **sheets):
    book = openpyxl.Workbook()
    rows = [[None, time, *xy] for time, (_, xy) in zip(times, EVENTS, strict=True)]
    for row in [["Alarms, week 10"], [], [None, title, "X (m)", "Y (m)"], *rows]:
        book.active.append(row)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name, 0)
        for row in rows:
            sheet.append(row)
    book.save(path)


def rewrite(path, part, change):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name, data in (parts | {part: change(parts.get(part, b""))}).items():
            new.writestr(name, data)


SHEET = "xl/worksheets/sheet1.xml"


@pytest.mark.parametrize(
    "times",
    [
        [0, 30.0, "90"],
        MOMENTS,
        [dt.time(0, t // 60, t % 60) for t, _ in EVENTS],
        [dt.timedelta(seconds=t) for t, _ in EVENTS],
    ],
    ids=["numbers", "dates", "times", "durations"],
)
def test_a_workbook_gives_the_same_events_also_from_a_bag(load, tmp_path, times):
    save_workbook(tmp_path / "log.xlsx", times, Empty=[])
    rewrite(tmp_path / "log.xlsx", SHEET, lambda xml: xml.replace(b'ref="A1:D6"', b'ref="A1:D4"'))
    scenario = load(file="log.xlsx")
    assert (events(scenario), scenario.warnings) == (EVENTS, ())
    assert events(load_scenario(ScenarioBundle.of(scenario).unpack(tmp_path / "bag"))) == EVENTS


def test_a_duration_in_a_workbook_may_pass_a_day(load, tmp_path):
    save_workbook(tmp_path / "log.xlsx", [dt.timedelta(hours=h) for h in (0, 23.5, 49)])
    assert [e.time for e in load(file="log.xlsx").events] == [0, 84_600, 176_400]


def test_no_sheet_is_passed_over_without_a_word(load, tmp_path):
    save_workbook(tmp_path / "log.xlsx", MOMENTS, Notes=[["see the next"]])
    assert "reading the sheet Sheet, and not Notes" in load(file="log.xlsx").warnings[0]
    save_workbook(tmp_path / "log.xlsx", MOMENTS, April=[["time", "x", "y"], [1, 2, 3]])
    with pytest.raises(InputError, match="the sheets April, Sheet all have the columns"):
        load(file="log.xlsx")
    assert events(load(file="log.xlsx", sheet="april")) == [(1, (2, 3))]


def test_a_formula_counts_by_its_saved_result(load, tmp_path):
    save_workbook(tmp_path / "log.xlsx", [0, "=15*2", 90])
    with pytest.raises(InputError, match=r"log.xlsx:5: time: .*never calculated"):
        load(file="log.xlsx")
    rewrite(tmp_path / "log.xlsx", SHEET, lambda x: re.sub(rb"<v ?/>|<v></v>", b"<v>30</v>", x))
    assert events(load(file="log.xlsx")) == EVENTS


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        (SHEET, lambda xml: xml + b" " * 2**27, "unpacks to more than 128 MB"),
        (SHEET, lambda xml: xml.replace(b"</row>", b"<c/>" * 10**6 + b"</row>", 1), "XML tags"),
        ("xl/sharedStrings.xml", lambda xml: b"<si/>" * 2 * 10**6, "its strings take more"),
        (SHEET, lambda xml: b'<!DOCTYPE a [<!ENTITY a "a">]>' + xml, "entities"),
        (SHEET, lambda xml: xml.replace(b'<row r="6"', b'<row r="999999999"'), "a million rows"),
        (SHEET, lambda xml: xml[:-300], "is no Excel workbook that can be read"),
    ],
    ids=["bytes", "cells", "strings", "entities", "rows", "cut"],
)
def test_a_workbook_that_is_huge_inside_or_damaged_is_refused(
    load, tmp_path, part, change, message
):
    save_workbook(tmp_path / "log.xlsx", MOMENTS)
    rewrite(tmp_path / "log.xlsx", part, change)
    with pytest.raises(InputError, match=message):
        load(file="log.xlsx")


def test_without_openpyxl_the_cure_is_named(load, tmp_path, monkeypatch):
    save_workbook(tmp_path / "log.xlsx", MOMENTS)
    monkeypatch.setattr(workbook, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="apt install python3-openpyxl"):
        load(file="log.xlsx")


def test_the_results_keep_the_names_that_the_user_gave_the_sensors(tmp_path, write_scenario):
    names = ["7", "TH-0041", "Büro 2", "#12/a"]
    rows = (f"{name},{number},2" for number, name in enumerate(names, start=1))
    (tmp_path / "tags.csv").write_text("\n".join(["id,x,y", *rows]))
    faults = [{"at": 2, "kill": 7}, {"at": 2, "kill": "TH-0041"}]
    path = write_scenario(sensors={"file": "tags.csv"}, faults=faults, duration=15)
    assert main(["sim", str(path), "--out", str(tmp_path / "out")]) == 0
    assert {row["sensor"] for row in read_rows(tmp_path / "out/sensors.csv")} == set(names)
    assert {row["node"] for row in read_rows(tmp_path / "out/alarms.csv")} == {"7", "TH-0041"}
    assert all(ROS_NAME.fullmatch(namespace_of(name)) for name in names)


@pytest.mark.skipif(not CASES.exists(), reason="needs the sample tables beside the checkout")
def test_the_sample_tables(load, write_scenario):
    for path in CASES.iterdir():
        if path.name.startswith("sensor"):
            keys = {"field": {"size": [10, 6]}, "sensors": {"file": str(path)}}
            places = load_scenario(write_scenario(**keys)).sensor_places
            assert list(places.values()) == [(2, 2), (5, 3), (8, 4)]
        elif path.name != "minutes.csv":
            assert events(load(file=str(path))) == EVENTS, path.name


@pytest.mark.parametrize("text", ["1,200.5", "1.200,5", "1\xa0200,5", "1'200.5", "\uff11200.5"])
def test_marks_of_thousands_that_leave_no_doubt(load, text):
    assert events(load(f"time;x;y\n{text};1;2")) == [(1200.5, (1, 2))]


@pytest.mark.parametrize(
    "table", ["time,x (px),x,y\n0,50,2.5,1.5", "T,date,x,y\n21.5,2025-03-04 09:15,2.5,1.5"]
)
def test_of_columns_with_like_names_the_plainest_counts(load, table):
    scenario = load(table)
    assert events(scenario) == EVENTS[:1]
    assert "ignoring" in scenario.warnings[0]
