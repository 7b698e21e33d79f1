import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from support import ROOT, Track

from fleetsense import InputError
from fleetsense.cli.main import main
from fleetsense.scenario.bundle import BundledFile, ScenarioBundle

BAGS = ROOT.parent / "shared" / "bags"
TYPES = get_typestore(Stores.ROS2_JAZZY)
pytestmark = pytest.mark.skipif(not BAGS.is_dir(), reason="the bags in ../shared/bags are absent")


def odometry():
    with AnyReader([BAGS / "tb3_walker_sqlite_v5"], default_typestore=TYPES) as bag:
        for connection, time, data in bag.messages(
            [c for c in bag.connections if c.topic == "/odom"]
        ):
            yield time, data, bag.deserialize(data, connection.msgtype).pose.pose.position


def test_a_turtlebots_sqlite_bag_gives_its_track(tmp_path):
    assert main(["replay", str(BAGS / "tb3_walker_sqlite_v5"), "--out", str(tmp_path)]) == 0
    track, (times, _, places) = Track(tmp_path), zip(*odometry(), strict=True)
    times = (np.array(times) - times[0]) / 1e9
    expected = [np.interp(track.time, times, [getattr(p, axis) for p in places]) for axis in "xy"]
    assert track.of("robot") == pytest.approx(np.transpose(expected), abs=0.03)
    assert (tmp_path / "report.html").exists()


def test_namespaces_in_an_mcap_bag_name_the_robots(tmp_path):
    with Writer(tmp_path / "bag", version=9, storage_plugin=StoragePlugin.MCAP) as writer:
        topics = "/tb3_0/odom", "/tb3_0/odometry/filtered", "/hall/b/odom"
        connections = [
            writer.add_connection(t, "nav_msgs/msg/Odometry", typestore=TYPES) for t in topics
        ]
        for time, data, _ in odometry():
            for connection in connections:
                writer.write(connection, time, data)
    assert main(["replay", str(tmp_path / "bag"), "--out", str(tmp_path / "out")]) == 0
    assert sorted(Track(tmp_path / "out").robots) == ["hall_b", "tb3_0"]


def test_a_bag_without_odometry_and_a_damaged_one_are_explained(tmp_path, capsys):
    assert main(["replay", str(BAGS / "abitobot_mcap_v9"), "--out", str(tmp_path / "out")]) == 2
    assert "odometry topic such as /odom" in capsys.readouterr().err
    (tmp_path / "cut.mcap").write_bytes(
        next((BAGS / "abitobot_mcap_v9").glob("*.mcap")).read_bytes()[:999]
    )
    assert main(["replay", str(tmp_path / "cut.mcap"), "--out", str(tmp_path / "out")]) == 2
    assert "cannot be read" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["../outside.yaml", "a/../../outside.yaml"])
def test_a_bags_scenario_cannot_write_outside_its_folder(tmp_path, name):
    with pytest.raises(InputError, match="outside its folder"):
        ScenarioBundle(1, "", (BundledFile(name, b""),)).unpack(tmp_path / "in")
    assert not list(tmp_path.iterdir())
