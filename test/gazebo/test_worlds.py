import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import yaml
from sdf_checks import faults, is_valid
from shapely import affinity
from support import ROOT, SHARED_MAPS, at, box, needs_shared_maps

from fleetsense import Field, load_scenario
from fleetsense.cli.main import main
from fleetsense.gazebo import install
from fleetsense.gazebo.turtlebot import BUILDS

WORLDS = ("arena", "office", "warehouse")
ARENA = (ROOT / "worlds" / "arena.sdf").read_text()
needs_the_parser = pytest.mark.skipif(
    not shutil.which("ign"), reason="needs libsdformat-dev and ignition-tools"
)


def make_world(source, out, *options):
    assert main(["world", str(source), "--out", str(out), *map(str, options)]) == 0
    (world,) = out.glob("*.sdf")
    return world


def walls(world):
    found = []
    for collision in ElementTree.parse(world).iterfind(
        "world/model[static='true']//collision/geometry/box/../.."
    ):
        x, y, *_, yaw = map(float, collision.findtext("pose").split())
        length, width, _ = map(float, collision.findtext("geometry/box/size").split())
        shape = shapely.box(x - length / 2, y - width / 2, x + length / 2, y + width / 2)
        found.append(affinity.rotate(shape, yaw, use_radians=True))
    return found


def assert_walls_fit(world, field):
    solid = shapely.union_all(walls(world))
    assert solid.intersection(field.free).area < 1e-3
    assert field.free.boundary.difference(solid.buffer(1e-5)).length < 1e-3


@pytest.mark.parametrize("name", WORLDS)
def test_a_shipped_world_is_what_its_scenario_makes(name, tmp_path):
    scenario = ROOT / "worlds" / f"{name}.scenario.yaml"
    world = make_world(scenario, tmp_path)
    assert world.read_text() == (ROOT / "worlds" / f"{name}.sdf").read_text(), "run 'make worlds'"
    assert load_scenario(scenario).warnings == ()
    assert_walls_fit(world, Field.from_map(ROOT / "worlds" / f"{name}.yaml"))
    assert len(walls(world)) < 20


@needs_the_parser
@pytest.mark.parametrize("name", WORLDS)
def test_a_shipped_world_and_each_model_in_it_pass_the_parser_and_our_checks(name, tmp_path):
    world = ROOT / "worlds" / f"{name}.sdf"
    alone = ElementTree.Element("sdf", version="1.7")
    alone.append(ElementTree.parse(world).find("world/model[@name='robot1']"))
    ElementTree.ElementTree(alone).write(tmp_path / "model.sdf")
    for path in (world, tmp_path / "model.sdf"):
        assert is_valid(path)
        assert faults(path.read_text()) == []


@needs_the_parser
@pytest.mark.parametrize(
    ("right", "wrong", "fault"),
    [
        ("<mass>0.9<", "<mass>0<", "mass is not positive"),
        ("<radius>0.07<", "<radius>-0.07<", "radius is not positive"),
        ("update_rate>", "updaterate>", "unknown element updaterate"),
        ("gz-sim-diff-drive", "gz-sim-diffdrive", "unknown plugin diffdrive"),
        ("power_load>", "load>", "unknown setting load"),
        (">wheel_left_joint<", ">left<", "unknown joint left"),
    ],
)
def test_our_checks_can_fail(right, wrong, fault):
    assert fault in faults(ARENA.replace(right, wrong))


@needs_the_parser
def test_the_parser_can_fail(tmp_path):
    (tmp_path / "twins.sdf").write_text(ARENA.replace('"robot2"', '"robot1"'))
    assert not is_valid(tmp_path / "twins.sdf")


@needs_shared_maps
@pytest.mark.parametrize("name", ["aws_small_house/map.yaml", "testmap_yaw/testmap.yaml"])
def test_a_map_becomes_few_walls_that_fit_it(name, tmp_path):
    world, field = make_world(SHARED_MAPS / name, tmp_path), Field.from_map(SHARED_MAPS / name)
    assert_walls_fit(world, field)
    assert len(walls(world)) < field.free.boundary.length / field.source.resolution / 4


def test_polygons_become_walls_and_a_map_and_odd_names_stay_text(write_scenario, tmp_path):
    obstacles = [box(2, 1, 3, 2), [[4, 1], [5, 1], [4.5, 2.5]], box(1, 3, 5, 3.02)]
    field = {"polygon": [[0, 0], [7, 0], [6, 5], [0, 4]], "obstacles": obstacles}
    scenario = write_scenario(name='<a> & "Büro" --.yaml', field=field)
    world = make_world(scenario, tmp_path / "out")
    field = load_scenario(scenario).field
    assert_walls_fit(world, field)
    assert ElementTree.parse(world).find("world").get("name").isidentifier()
    places = np.random.default_rng(0).uniform(-1, 8, (2000, 2))
    (written,) = (tmp_path / "out").glob("*.map.yaml")
    assert np.mean(Field.from_map(written).is_free(places) == field.is_free(places)) > 0.99
    make_world(scenario, tmp_path / "out")


def test_a_file_of_the_users_is_not_overwritten(write_scenario, tmp_path, capsys):
    (tmp_path / "scenario.sdf").write_text("mine")
    assert main(["world", str(write_scenario()), "--out", str(tmp_path)]) == 2
    assert "is in the way" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.glob("scenario.s*")] == ["mine"]


def test_the_bridge_has_one_clock_and_each_robots_own_twist(write_scenario, tmp_path):
    plain = [{"name": "robot2", "stamped_cmd_vel": False}]
    world = make_world(write_scenario(robots={"count": 3, "except": plain}), tmp_path / "out")
    entries = yaml.safe_load(world.with_suffix(".bridge.yaml").read_text())
    types = {entry["ros_topic_name"]: entry["ros_type_name"] for entry in entries}
    assert len(types) == len(entries) == len({entry["gz_topic_name"] for entry in entries})
    assert "/clock" in types
    assert [types[f"/robot{n}/cmd_vel"].endswith("Stamped") for n in (1, 2, 3)] == [
        True,
        False,
        True,
    ]


def test_docks_sensors_and_events_are_seen_but_lie_below_every_lidar(write_scenario, tmp_path):
    keys = {"docks": [[1, 3]], "sensors": {"positions": [[2, 2]]}, "events": [at(5, 4, 1)]}
    world = make_world(write_scenario(**keys), tmp_path / "out")
    markers = ElementTree.parse(world).find("world/model[@name='the-markers']/link")
    poses = {m.get("name"): [*map(float, m.findtext("pose").split())] for m in markers}
    places = {name: pose[:2] for name, pose in poses.items()}
    assert places == {"dock1": [1, 3], "sensor1": [2, 2], "event1": [4, 1]}
    assert {marker.tag for marker in markers} == {"visual"}
    assert 2 * max(pose[2] for pose in poses.values()) < min(
        b.lidar_height for b in BUILDS.values()
    )


def test_without_gazebo_the_error_names_the_cure(write_scenario, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(install, "_OWN", tmp_path / "gz")
    out = tmp_path / "out"
    assert main(["run", str(write_scenario()), "--out", str(out), "--world", "gazebo"]) == 1
    assert "run 'make gazebo'" in capsys.readouterr().err
    assert not out.exists()


def test_an_upstream_body_gets_our_topics_and_battery(write_scenario, tmp_path):
    (tmp_path / "turtlebot3_burger").mkdir()
    (tmp_path / "turtlebot3_burger" / "model.sdf").write_text(
        "<sdf><model name='t'><link name='theirs'><sensor type='gpu_lidar'><topic>scan</topic>"
        "</sensor><sensor type='imu'/></link><plugin name='shared'/></model></sdf>"
    )
    world = make_world(write_scenario(), tmp_path / "out", "--upstream", tmp_path)
    model = ElementTree.parse(world).find("world/model[@name='robot2']")
    assert [s.findtext("topic") for s in model.iter("sensor")] == ["/model/robot2/scan"]
    assert model.find("link").get("name") == "theirs"
    assert [plugin.get("name").rpartition(":")[2] for plugin in model.iter("plugin")] == [
        *("DiffDrive", "OdometryPublisher", "LinearBatteryPlugin", "TriggeredPublisher")
    ]


def test_each_robot_of_a_mixed_fleet_has_its_own_body_and_topics(tmp_path):
    world = make_world(ROOT / "config" / "mixed.yaml", tmp_path)
    assert faults(world.read_text()) == []
    models = {model.get("name"): model for model in ElementTree.parse(world).iter("model")}
    robots = [models[f"robot{number}"] for number in (1, 2, 3)]
    bodies = [robot.find(".//collision[@name='body']//radius") for robot in robots]
    assert [float(body.text) for body in bodies] == pytest.approx([0.07, 0.133, 0.275])
    assert [float(r.findtext(".//max_linear_velocity")) for r in robots] == [0.22, 0.26, 0.5]
    (bridge,) = tmp_path.glob("*bridge*.yaml")
    topics = {entry["ros_topic_name"] for entry in yaml.safe_load(bridge.read_text())}
    assert {"/robot1/cmd_vel", "/robot3/base/cmd_vel", "/robot3/base/odom"} <= topics
    assert "/robot3/cmd_vel" not in topics
