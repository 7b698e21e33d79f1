"""What our own recording takes in, and what the fleet offers to other recorders."""

import signal
import subprocess

import pytest
from fleetsense_ros.msg import ScenarioBundle
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import qos_profile_sensor_data
from running_fleet import node_command, probing, running
from support import read_rows, wait_for

from fleetsense import load_scenario
from fleetsense.record.bag_reader import read_bag
from fleetsense.ros.conversions import from_ros
from fleetsense.ros.topics import LATEST
from fleetsense.runner.isolation import claim_domain, loopback_environment
from fleetsense.scenario import bundle

pytestmark = pytest.mark.ros


def test_a_topic_that_offers_another_qos_is_recorded_with_a_warning(write_scenario, tmp_path):
    out, said = tmp_path / "out", tmp_path / "said.txt"
    command = node_command("mission", "-p", f"scenario:={write_scenario()}", "-p", f"out:={out}")

    def recorded():
        if not (out / "bag" / "metadata.yaml").exists():
            return set()
        with read_bag(out) as bag:
            return set(bag.topics)

    with claim_domain() as domain, probing(domain) as probe, said.open("w") as log:
        poses = probe.node.create_publisher(PoseStamped, "/robot1/pose", qos_profile_sensor_data)
        maps = probe.node.create_publisher(OccupancyGrid, "/map", 1)
        probe.node.create_publisher(OccupancyGrid, "/robot2/pose", 1)
        probe.node.create_timer(
            0.1, lambda: (poses.publish(PoseStamped()), maps.publish(OccupancyGrid()))
        )
        node = subprocess.Popen(command, env=loopback_environment(domain), stdout=log)
        try:
            probe.until(lambda: {"/robot1/pose", "/map"} <= recorded(), "both topics in the bag")
            probe.until(lambda: said.read_text().count("warning: ") == 3, "three warnings")
        finally:
            node.send_signal(signal.SIGINT)
            assert node.wait() == 0
    assert "/robot1/pose has a publisher whose QoS is best effort;" in said.read_text()
    assert "/map has a publisher whose QoS is volatile;" in said.read_text()
    assert "/robot2/pose is not recorded as nav_msgs/msg/OccupancyGrid" in said.read_text()


def test_a_fleet_publishes_its_scenario_and_keeps_a_sensors_tag(write_scenario, tmp_path):
    (tmp_path / "tags.csv").write_text("id,x,y\nTH-0041,2,2\n7,5,3")
    keys = {"robots": {"poses": [[1, 1]]}, "sensors": {"file": "tags.csv", "range": 2}}
    path = write_scenario(events=[{"time": 1, "x": 1.5, "y": 1}], duration=3600, **keys)
    with running(path, tmp_path / "out") as run, probing(run.domain) as probe:
        found = probe.collect(ScenarioBundle, "/fleet/scenario", LATEST)
        probe.until(lambda: found, "the scenario, though the subscriber is late")
        assert {"TH_0041", "sensor_7"} <= set(run.children)
        wait_for(lambda: "served" in (run.out / "events.csv").read_text(), "the detected event")
    again = load_scenario(from_ros(bundle.ScenarioBundle, found[0]).unpack(tmp_path / "again"))
    assert again.sensor_places == {"TH-0041": (2, 2), "7": (5, 3)}
    assert {row["sensor"] for row in read_rows(run.out / "sensors.csv")} == {"TH-0041", "7"}
    assert "warning" not in run.output
