"""The same mission in files as people save them, and files beyond the limits."""

import json
from itertools import product

import numpy as np
import pytest
from PIL import Image
from support import ROOT, at

from fleetsense import Field, InputError, load_scenario
from fleetsense.dispatch.server import event_tracker
from fleetsense.scenario.bundle import ScenarioBundle
from fleetsense.scenario.schema import SCHEMA

MAP = "resolution: 0.5\norigin: [0, 0, 0]\nnegate: 0\nfree_thresh: 0.196\noccupied_thresh: 0.65\n"
FILES = {
    "s.yaml": "# Büro\nfield: {map: Pläne 1/étage.yaml}\nrobots: {count: 1}\nduration: 1e3\n"
    "events: {file: événements.csv}\nsensors: {file: sensors.csv, range: 9}\n",
    "Pläne 1/étage.yaml": f"image: étage.pgm\n{MAP}",
    "événements.csv": "Été;;;\n\nID;Time;X;Y\ncafé;10;1,5;2\n;;;\n",
    "sensors.csv": "Name,x,y\ndoor,1.5,1\n\n,3,2.5\n",
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
GREYS = np.array([[254, 254, 205, 0], [0, 254, 254, 254]], dtype=np.uint8)


def save(folder, files=FILES, encoding="utf-8", newline="\n"):
    (folder / "Pläne 1").mkdir(exist_ok=True)
    Image.new("L", (8, 6), 254).save(folder / "Pläne 1" / "étage.pgm")
    for name, text in files.items():
        (folder / name).write_bytes(text.replace("\n", newline).encode(encoding))
    return folder / "s.yaml"


def assert_is_the_mission(scenario):
    assert [(e.id, e.time, e.position) for e in scenario.events] == [("café", 10, (1.5, 2))]
    assert scenario.sensor_places == {"door": (1.5, 1), "sensor2": (3, 2.5)}
    assert (scenario.field.bounds, scenario.duration) == ((0, 0, 4, 3), 1000)


@pytest.mark.parametrize(("encoding", "newline"), list(product(ENCODINGS, ["\n", "\r\n"])))
def test_every_encoding_gives_the_same_mission_also_from_a_bag(tmp_path, encoding, newline):
    scenario = load_scenario(save(tmp_path, FILES, encoding, newline))
    assert_is_the_mission(scenario)
    assert_is_the_mission(load_scenario(ScenarioBundle.of(scenario).unpack(tmp_path / "bag")))
    if encoding == "cp1252":
        assert (
            "s.yaml:1: is not UTF-8, and is read as Windows-1252; if 'Büro'" in scenario.warnings[0]
        )
    assert len(scenario.warnings) == 3 * (encoding == "cp1252")


def test_paths_and_decimals_as_written_on_windows(tmp_path):
    files = FILES | {
        "s.yaml": FILES["s.yaml"].replace("Pläne 1/", ".\\PLÄNE 1\\"),
        "Pläne 1/étage.yaml": f"IMAGE: Étage.PGM\n{MAP.replace('0.5', '0,5')}",
    }
    assert_is_the_mission(load_scenario(save(tmp_path, files)))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("sensors.csv", "x,y\n", "sensors.csv: has no rows"),
        ("sensors.csv", "x,y\n9,9\n", r"sensors.csv:2: \[9, 9\] is not in free space"),
        ("sensors.csv", "name,x,y\n=A1,1,1\n", "sensors.csv:2: '=A1' cannot be a sensor's"),
        ("sensors.csv", "name,x,y\na-1,1,1\na 1,2,2\n", "'a-1' is also /a_1 under ROS"),
        ("sensors.csv", "name,x,y\na,1,1\na,2,2\n", "sensors.csv:3: 'a' is taken"),
        ("sensors.csv", "name,x,y\nrobot1,1,1\n", "sensors.csv:2: 'robot1' is taken"),
        ("sensors.csv", "x,y\n" + "1,1\n" * 10_001, "10,000 sensors"),
        ("s.yaml", FILES["s.yaml"].replace("1e3", "1,000"), "expected a number, found '1,000'"),
        ("s.yaml", FILES["s.yaml"].replace("9}", "9,5}"), "write decimals with a point"),
        ("s.yaml", "base: " + "[" * 10**6, "s.yaml:1: .*nest"),
        ("s.yaml", "base: " + "[" * 40 + "]" * 40, "s.yaml:1: is nested too deeply"),
        ("s.yaml", "#" * 65 * 2**20, "larger than 64 MB"),
        ("événements.csv", "time,x,y\n" + "1,1,1\n" * 2 * 10**6, "more than a million rows"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_ambiguous_or_too_large_is_refused(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        load_scenario(save(tmp_path, FILES | {name: text}))


def test_columns_that_are_not_used_are_named(tmp_path):
    scenario = load_scenario(save(tmp_path, FILES | {"sensors.csv": "id,x,y,range\ndoor,1,1,2\n"}))
    assert list(scenario.sensor_places) == ["door"]
    assert "sensors.csv:1: ignoring range" in scenario.warnings[0]


def pgm(path, greys, magic, most):
    values = np.rint(greys * (most / 255)).astype(">u2" if most > 255 else "u1")
    body = " ".join(map(str, values.flat)).encode() if magic == "P2" else values.tobytes()
    path.write_bytes(f"{magic}\n# CREATOR: map_saver\n4 2\n{most}\n".encode() + body)


@pytest.mark.parametrize("negate", [0, 1])
@pytest.mark.parametrize(
    "form",
    [
        *product(["pgm"], product(["P2", "P5"], [255, 4095, 65535])),
        *product(["png"], ["L", "P", "LA", "RGB", "RGBA"]),
        *product(["bmp"], ["L", "P", "RGB"]),
    ],
    ids=str,
)
def test_every_picture_format_gives_the_same_map(tmp_path, form, negate):
    greys = 255 - GREYS if negate else GREYS
    picture = tmp_path / f"map.{form[0]}"
    if form[0] == "pgm":
        pgm(picture, greys, *form[1])
    else:
        Image.fromarray(greys).convert(form[1]).save(picture)
    spec = f"image: {picture.name}\n{MAP.replace('negate: 0', f'negate: {negate}')}"
    (tmp_path / "map.yaml").write_text(spec)
    free = Field.from_map(tmp_path / "map.yaml").source.free
    assert free.tolist() == [[False, True, True, True], [True, True, False, False]]


def test_a_map_of_noise_is_refused(tmp_path):
    noise = np.random.default_rng(0).choice(np.uint8([0, 254]), (2000, 2000))
    Image.fromarray(noise).save(tmp_path / "map.pgm")
    (tmp_path / "map.yaml").write_text(f"image: map.pgm\n{MAP}")
    with pytest.raises(InputError, match="remove its speckle"):
        Field.from_map(tmp_path / "map.yaml")


def test_a_flood_of_events_is_refused_beyond_the_limit(simulate, monkeypatch):
    monkeypatch.setattr(event_tracker, "MOST_PENDING", 3)
    mission = simulate(events=[at(1, 4, 3)] * 5)
    mission.run_to(1.5)
    reasons = [event.reason for event in mission.dispatcher.events.values()]
    assert [reason.startswith("too many") for reason in reasons] == [0, 0, 0, 1, 1]


def test_the_schema_for_editors_is_current():
    shipped = json.loads((ROOT / "config" / "scenario.schema.json").read_text())
    assert shipped == SCHEMA, "run 'make schema'"
