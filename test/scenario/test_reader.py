import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support import ROOT

from fleetsense import InputError, load_scenario
from fleetsense.scenario import Event

FIELD = "field: {size: [6, 4]}\n"
MINIMAL = FIELD + "robots: {count: 2}\n"


@pytest.fixture
def load(tmp_path):
    def load(text, table=None, encoding="utf-8"):
        if table is not None:
            (tmp_path / "events.csv").write_bytes(table.encode(encoding))
            text += "events: {file: events.csv}\n"
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "s.yaml")

    return load


def test_only_field_and_robots_are_required(load):
    scenario = load(MINIMAL)
    assert list(scenario.starts) == ["robot1", "robot2"]
    assert (scenario.radio.range, scenario.radio.loss) == (math.inf, 0)
    assert (scenario.events, scenario.duration, scenario.warnings) == ((), 300, ())


def test_counted_robots_stand_apart_and_clear_of_walls(load):
    scenario = load(f"field: {{map: '{ROOT}/worlds/office.yaml'}}\nrobots: {{count: 60}}")
    places = np.array([pose.xy for pose in scenario.starts.values()])
    assert pdist(places).min() > 0.4
    assert scenario.field.clearance(places).min() >= 0.17


def test_random_events_follow_the_seed_and_the_rate(load):
    first, again, other = (load(f"{MINIMAL}events: {{rate: 1}}\nseed: {s}") for s in (1, 1, 2))
    assert first.events == again.events != other.events
    assert 240 < len(first.events) < 360


def test_numbers_and_keys_are_read_as_people_mean_them(load):
    scenario = load(MINIMAL + "Duration: 1e3\nseed: 010\ndeploy: {algorithm: DEED}")
    assert (scenario.duration, scenario.seed, scenario.deploy.algorithm) == (1000, 10, "deed")


def test_the_key_decides_between_text_and_number(load):
    scenario = load(MINIMAL + "events: [{id: 007, time: '10', x: 1.5, y: 2}]")
    assert scenario.events == (Event("007", 10, (1.5, 2)),)


def test_a_base_out_of_range_and_a_yaw_in_degrees_warn(load):
    text = FIELD + "robots: {poses: [[1, 1, 90]]}\nbase: [5, 3]\nradio: {range: 2}"
    base, yaw = load(text).warnings
    assert "s.yaml:3: base: no robot starts in its radio range" in base
    assert "radians" in yaw


def test_an_id_that_begins_like_a_comment_is_an_id(load):
    scenario = load(MINIMAL, "id,time,x,y\n# first, the hall\n#1,10,1.5,2\n")
    assert scenario.events == (Event("#1", 10, (1.5, 2)),)


def test_events_that_cannot_be_served_warn(load):
    scenario = load(MINIMAL + "duration: 50\n", "time,x,y\n1,9,9\n60,1,1\n")
    assert "events.csv:2: no robot can reach" in scenario.warnings[0]
    assert "events.csv:3: comes too late" in scenario.warnings[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "s.yaml:1: expected the keys field, robots"),
        (FIELD, "'robots' is missing"),
        (FIELD + "robot: {count: 2}", "s.yaml:2: robot: unknown key; did you mean 'robots'"),
        (FIELD + "robots: {count: 2", r"s.yaml:\d: not valid YAML"),
        (MINIMAL + "seed: 1\nseed: 2", "s.yaml:4: seed: is given twice"),
        (MINIMAL + "radio.range: 5", r"nest it, as radio: \{range"),
        (FIELD + "robots: {count:2}", "put a space after the colon"),
        (MINIMAL + "events: e.csv", r"such as \{file: events.csv"),
        (MINIMAL + "version: 2", "s.yaml:3: version"),
        (MINIMAL + "duration: .nan", "duration: expected a number"),
        (MINIMAL + "duration: 1:30", "duration: expected a number"),
        (MINIMAL + "duration: -5", "duration: -5 is less"),
        (MINIMAL + "radio:\n  loss: 5", "s.yaml:4: radio.loss: 5 is out of range; use 0 to 1"),
        (MINIMAL + "deploy: {algorithm: dead}", "did you mean 'deed'"),
        (MINIMAL + "monitor: {period: 5}", "monitor.suspect_after: would suspect healthy"),
        (
            MINIMAL + "faults: [{at: 1, kill: robot3}]",
            r"faults\[0\].kill: no robot or sensor is named",
        ),
        (MINIMAL + "events: [{time: 1, x: 1}]", r"events\[0\]: 'y' is missing"),
        (MINIMAL + "events: {file: gone.csv}", "events.file: there is no file"),
        (MINIMAL + "events: {rate: 1e9}", "events.rate: makes more than"),
        (MINIMAL + "base: &loop [*loop]", "nested too deeply"),
        ("field: {map: gone.yaml}\nrobots: {count: 1}", "field.map: there is no file"),
        ("field: {size: [2, 2], map: m.yaml}\nrobots: {count: 1}", "exactly one of"),
        ("field: {size: [0.2, 2]}\nrobots: {count: 1}", "no room for a robot"),
        (FIELD + "robots: {count: 500}", r"only \d+ robots fit"),
        (FIELD + "robots: {poses: [[7, 1]]}", r"poses\[0\]: \[7, 1\] is not in free space"),
        (FIELD + "robots: {poses: [[0.05, 1]]}", r"nearest place with room is \[0.19, 1.00\]"),
        (FIELD + "robots: {poses: [[1, 1], [1.1, 1]]}", r"poses\[1\]: touches the robot"),
        (FIELD + "robots: {count: 1, names: [my-bot]}", "cannot be a ROS namespace"),
        (FIELD + "robots: {count: 2, names: [a, a]}", "'a' is taken"),
    ],
)
def test_a_bad_scenario_names_the_place_and_the_cause(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        ("time,x,y\n10,1.5,2\n", "utf-8"),
        ("time,x,y\r\n10,1.5,2\r\n", "utf-8-sig"),
        ("time (s),x [m],y (m)\n10,1.5,2\n", "utf-8"),
        ("time\tx\ty\n10\t1.5\t2", "utf-16"),
        ("Évents;;\n\nTime; X; Y\n;;\n10;1,5;2\n", "utf-8"),
        ('"y","note","x","time"\n2,"a, b",1.5,1e1\n', "utf-8"),
    ],
)
def test_tables_are_read_as_spreadsheets_save_them(load, table, encoding):
    assert load(MINIMAL, table, encoding).events == (Event("1", 10, (1.5, 2)),)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("10,1,2\n", "events.csv:1: has no header"),
        ("time,x,y\n10,one,2\n", "events.csv:2: x: found 'one'"),
        ("time,x,y\n10,nan,2\n", "x: found 'nan'"),
        ("time,x,y\n10,1\n", "y: found an empty cell"),
        ("time,x,y\n10,1,5,2\n", "has 4 cells under 3 columns"),
        ('time,x,y\n"1,000",1,2\n', "thousands or decimals"),
        ("time;x;y\n1.200;1;2\n5;1,5;2\n", "events.csv:2: time: the point in '1.200' may mark"),
        ("id,time,x,y\na,1,1,2\nTotal,1,1,2\n", "events.csv:3: looks like a row of totals"),
        ("time,x,y\n1,1e300,2\n", "give x and y in metres"),
        ("time,x,y,stays\n1,1,2,5\n", "did you mean 'stay'"),
        ("tiem,x,y\n1,1,2\n", "line 1 lacks the column 'time'"),
        ("time (m),x,y\n1,1,2\n", "the unit 'm' may mean minutes or metres"),
        ("time,x,y\n-1,1,2\n", "time: -1 is out of range"),
        ("id,time,x,y\na,1,1,2\na,2,1,2\n", "events.csv:3: the id 'a' is already used"),
    ],
)
def test_a_bad_table_names_the_line(load, table, message):
    with pytest.raises(InputError, match=message):
        load(MINIMAL, table, "cp1252")
