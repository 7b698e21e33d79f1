import json
import math
import re

import numpy as np
import pytest
from PIL import Image
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from fleetsense.cli.main import main
from fleetsense.record.bag_reader import read_bag
from fleetsense.study.maps import bag_readings, table_readings

TYPES = get_typestore(Stores.ROS2_JAZZY)
EPOCH = 1.7e9


def table(tmp_path, text, *quantities, warnings=None):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    warn = [].append if warnings is None else warnings.append
    found = table_readings.read_series(tmp_path / "t.csv", quantities, "", False, warn)
    return {(s.name, s.unit): np.column_stack([s.xy, s.values]).tolist() for s in found}


@pytest.mark.parametrize(
    ("text", "name", "unit"),
    [
        ("time,robot,quantity,x,y,value\n0,a,gas,1,2,3.5\n1,b,gas,2,2,4", "gas", ""),
        ("Survey\n\nX (cm);Y (cm);CO2 [µg/m³]\n100;200;3,5\n200;200;4", "CO2", "µg/m³"),
        (
            "id,pos_x,pos_y,z,yaw,IP,rssi\n1,1,2,0,0,10.0.0.1,3.5 dBm\n2,2,2,0,1,10.0.0.1,4dBm",
            "rssi",
            "dBm",
        ),
        (
            "%time,field.pose.position.x,field.pose.position.y,sensor\n1,1,2,3.5\n2,2,2,4",
            "sensor",
            "",
        ),
        ("x,y,Metric,Value,Unit\n1,2,Damp,3.5,%\n2,2,damp,4,%\n3,2,damp,NaN,%", "Damp", "%"),
        ("x,y,quantity,value\n1,2,gas.,3.5\n2,2,\uff47as,4", "gas", ""),
        (",x,y,t,lux\n0,1,2,0,35e-1\n1,,,1,9\n2,3,3,2,N/A\n3,2,2,3,4", "lux", ""),
    ],
)
def test_untidy_tables_give_the_same_readings(tmp_path, text, name, unit):
    assert table(tmp_path, text) == {(name, unit): [[1, 2, 3.5], [2, 2, 4]]}


def test_a_wide_table_has_a_quantity_in_each_column_and_names_what_it_skips(tmp_path):
    text, warnings = "x,y,a,b,note\n1,1,5,,hall\n2,1,ERR,6,\n3,1,7,8,", []
    found = table(tmp_path, text, warnings=warnings)
    assert found == {("a", ""): [[1, 1, 5], [3, 1, 7]], ("b", ""): [[2, 1, 6], [3, 1, 8]]}
    assert "t.csv:3: a: 'ERR' is not a number" in warnings[0]
    assert list(table(tmp_path, text, "B")) == [("b", "")]


@pytest.mark.parametrize(
    ("text", "options", "cure"),
    [
        ("x,y\n1,2", [], "no column of readings"),
        ("x,y,gas\n", [], "no row with a place"),
        ("x,gas\n1,2", [], "lacks the column 'y'"),
        ("x,y,gas\n1,2,3", ["--quantity", "gass"], "did you mean 'gas'"),
        ("x,y,gas\n1,2,3", ["--lag", "5"], "no column 'time'"),
        ("x,y,gas\n1,2,3", ["--walls", "yes"], "--map"),
        ("x,y,gas\n1,2,3", ["--topic", "gas"], "no use for --topic"),
        ("x,y,gas\n1,2,3", ["--resolution", "50"], "give it in metres"),
        ('x,y,gas\n1,2,"1,234"', [], "t.csv:2: gas: the comma"),
        ("x,y,gas\n1,2,3 ppm\n2,2,3 ppb", [], "t.csv:3: gas: is in ppb"),
    ],
)
def test_a_bad_table_is_explained(tmp_path, capsys, text, options, cure):
    (tmp_path / "t.csv").write_text(text)
    assert main(["map", str(tmp_path / "t.csv"), "--out", str(tmp_path / "out"), *options]) == 2
    assert cure in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_floor_that_nobody_measured_is_not_named_as_the_highest(tmp_path, capsys):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 4, (200, 2))
    rows = np.column_stack([xy, np.exp(xy[:, 0] / 2) + rng.normal(0, 0.05, 200)])
    np.savetxt(tmp_path / "t.csv", rows, delimiter=",", header="x,y,gas")
    (tmp_path / "site.yaml").write_text("field: {size: [12, 4]}\nrobots: {count: 1}")
    command = ["map", str(tmp_path / "t.csv"), "--map", str(tmp_path / "site.yaml")]
    assert main([*command, "--out", str(tmp_path / "out")]) == 0
    assert 3.5 < float(re.search(r"highest known at \[([\d.]+)", capsys.readouterr().out)[1]) < 5.5


def test_a_table_gives_a_picture_and_an_export_and_nothing_else_is_overwritten(tmp_path, capsys):
    xy = np.random.default_rng(0).uniform(0, 4, (80, 2))
    rows = np.column_stack([xy, xy[:, 0] + 20])
    np.savetxt(tmp_path / "heat.csv", rows, delimiter=",", header="x,y,heat (°C)", encoding="utf-8")
    (tmp_path / "site.yaml").write_text("field: {size: [4, 4]}\nrobots: {count: 1}")
    command = ["map", str(tmp_path / "heat.csv"), "--map", str(tmp_path / "site.yaml"), "--out"]
    for _ in range(2):
        assert main([*command, str(tmp_path / "out"), "--resolution", "0.5"]) == 0
    export = np.genfromtxt(tmp_path / "out/heat.csv", delimiter=",", names=True)
    assert export.dtype.names == ("x", "y", "mean", "deviation")
    assert len(export) == 64
    assert export["mean"] == pytest.approx(export["x"] + 20, abs=0.15)
    index = json.loads((tmp_path / "out/maps.json").read_text(encoding="utf-8"))
    assert (index["version"], index["maps"][0]["unit"], index["maps"][0]["readings"]) == (
        1,
        "°C",
        80,
    )
    with Image.open(tmp_path / "out/heat.png") as picture:
        assert len(picture.getcolors(10**6)) > 100
    assert main([*command, str(tmp_path)]) == 2
    assert "heat.csv: would be overwritten" in capsys.readouterr().err


def message(kind, **given):
    """A message whose other fields are zero. A dictionary stands for a message within."""
    values = {}
    for name, (shape, detail) in TYPES.fielddefs[kind][1]:
        if shape.name == "NAME":
            values[name] = message(detail, **given.get(name, {}))
        elif shape.name == "BASE":
            values[name] = given.get(name, "" if detail[0] == "string" else 0)
        else:
            values[name] = given.get(name, np.zeros(detail[1]))
    return TYPES.types[kind](**values)


def header(time, frame):
    return {"stamp": {"sec": int(time), "nanosec": round(time % 1 * 1e9)}, "frame_id": frame}


def pose(x, y, yaw=0.0, keys=("position", "orientation")):
    turn = {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}
    return dict(zip(keys, ({"x": x, "y": y}, turn), strict=True))


def tf(time, parent, child, *place):
    moved = pose(*place, keys=("translation", "rotation"))
    parts = {"header": header(time, parent), "child_frame_id": child, "transform": moved}
    link = message("geometry_msgs/msg/TransformStamped", **parts)
    return message("tf2_msgs/msg/TFMessage", transforms=[link])


def placed(kind, time, frame, x, y):
    return message(kind, header=header(time, frame), pose={"pose": pose(x, y)})


def record(path, messages):
    """Stamps are by a simulator's clock, and the recorder's is another."""
    with Writer(path, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
        topics = {}
        for time, topic, content in sorted(messages, key=lambda entry: entry[0]):
            kind = content.__msgtype__
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, kind, typestore=TYPES)
            writer.write(
                topics[topic], int((EPOCH + time) * 1e9), TYPES.serialize_cdr(content, kind)
            )
    return path


def drive(space="", y=0.0, times=range(1, 21), frames=""):
    """Along x at 0.2 m/s in odometry's frame. On the map that is along y, from (5, 1)."""
    odom, base = f"{frames}odom", f"{frames}base_link"
    tree = "" if frames else space
    yield 0, f"{tree}/tf_static", tf(0, base, f"{frames}probe", 0.1, 0)
    for t in times:
        yield t, f"{tree}/tf", tf(t, odom, base, 0.2 * t, y)
        yield t, f"{tree}/tf", tf(t, "map", odom, 5, 1, math.pi / 2)
        yield t, f"{space}/odom", placed("nav_msgs/msg/Odometry", t, odom, 0.2 * t, y)
        estimate = placed(
            "geometry_msgs/msg/PoseWithCovarianceStamped", t, "map", 5 - y, 1 + 0.2 * t
        )
        yield t, f"{space}/amcl_pose", estimate


def temperatures(space="", delay=2.0):
    for t in np.arange(2.5, 18):
        content = message("sensor_msgs/msg/Temperature", header=header(t, "probe"), temperature=t)
        yield t + delay, f"{space}/heat", content


def series_of(path, topics=(), field="", poses="", warn=lambda text: None):
    with read_bag(path, warn) as bag:
        return bag_readings.read_series(bag, topics, field, poses)[0]


@pytest.mark.parametrize(
    ("without", "start", "way"),
    [
        ((), (5, 1.1), (0, 0.2)),
        (("/tf",), (5, 1), (0, 0.2)),
        (("/tf", "/amcl_pose"), (0, 0), (0.2, 0)),
    ],
)
def test_a_reading_is_placed_at_its_stamp_by_the_best_poses(tmp_path, without, start, way):
    messages = [m for m in (*drive(), *temperatures()) if m[1] not in without]
    (series,) = series_of(record(tmp_path / "bag", messages))
    assert (series.name, series.unit, len(series.values)) == ("heat", "°C", 16)
    assert series.xy == pytest.approx(start + np.outer(series.values, way))


def test_a_plain_number_is_placed_when_it_was_recorded_but_not_where_poses_lack(tmp_path):
    numbers = [(t, "/gas", message("std_msgs/msg/Float32", data=t)) for t in np.arange(1.5, 40)]
    poses, warnings = drive(times=[*range(1, 11), *range(20, 31)]), []
    (series,) = series_of(record(tmp_path / "bag", [*poses, *numbers]), warn=warnings.append)
    assert series.values.tolist() == [*np.arange(1.5, 10), *np.arange(20.5, 33)]
    assert series.xy[:, 1] == pytest.approx(1 + 0.2 * series.values.clip(max=30), abs=1e-5)
    assert "skipping 17 of 39 readings" in warnings[0]


@pytest.mark.parametrize("shared_tf", [False, True])
def test_each_robot_of_a_fleet_is_placed_by_its_own_poses(tmp_path, shared_tf):
    messages = []
    for name, y in (("tb1", 0.0), ("tb10", 2.0)):
        messages += [
            *drive(f"/{name}", y, frames=f"{name}/" * shared_tf),
            *temperatures(f"/{name}"),
        ]
    (series,) = series_of(record(tmp_path / "bag", messages), ["heat"])
    assert dict(zip(series.sensors, series.xy[:, 0], strict=True)) == pytest.approx(
        {"/tb1/heat": 5, "/tb10/heat": 3}
    )
    assert series.xy[:, 1] == pytest.approx(1.1 + 0.2 * series.values)


def test_a_bag_is_mapped_on_its_own_map_and_wrong_names_are_explained(tmp_path, capsys):
    info = {"resolution": 0.5, "width": 4, "height": 12, "origin": pose(4, 0)}
    grid = message("nav_msgs/msg/OccupancyGrid", info=info, data=np.int8([0, 0, 0, 100] * 12))
    bag = record(tmp_path / "bag", [*drive(), *temperatures(), (0, "/map", grid)])
    command = ["map", str(bag), "--out", str(tmp_path / "out"), "--resolution", "0.5"]
    assert main(command) == 0
    assert "/heat is placed by /tf, probe in map" in capsys.readouterr().out
    export = np.genfromtxt(tmp_path / "out/heat.csv", delimiter=",", names=True)
    assert set(export["x"]) == {4.25, 4.75, 5.25}
    for options, cure in (
        (["--topic", "/haet"], "did you mean '/heat'"),
        (["--topic", "odom"], "name its number with --field"),
        (["--topic", "heat", "--field", "degrees"], "use one of: header, temperature"),
        (["--poses", "/amcl"], "has no poses on /amcl"),
    ):
        assert main([*command, *options]) == 2
        assert cure in capsys.readouterr().err
    assert main(["map", str(record(tmp_path / "lost", temperatures())), *command[2:]]) == 2
    assert "nothing says where /heat was measured" in capsys.readouterr().err
