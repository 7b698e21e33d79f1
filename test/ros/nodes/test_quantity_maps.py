"""The map of a quantity, as RViz gets it and as a bag keeps it."""

from contextlib import closing

import numpy as np
import pytest
import yaml
from rclpy.serialization import serialize_message
from running_fleet import probing
from support import ROOT, read_rows
from visualization_msgs.msg import Marker, MarkerArray

from fleetsense.captures.messages import Capture, CaptureState, Format
from fleetsense.cli.main import main
from fleetsense.measurements.messages import QuantityMap
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.ros.bag import open_bag
from fleetsense.ros.conversions import ros_type, to_ros
from fleetsense.ros.topics import LATEST, TOPICS
from fleetsense.runner.isolation import claim_domain, loopback_environment
from fleetsense.runner.processes import Process
from fleetsense.runner.supervisor import alongside

pytestmark = pytest.mark.ros


def test_rviz_gets_the_cells_and_a_legend_of_the_value_and_the_deviation(write_scenario, tmp_path):
    dust = {"unit": "\N{MICRO SIGN}g/m\N{SUPERSCRIPT THREE}", "alert": {"above": 3}}
    node = Process("markers", {"scenario": str(write_scenario(measurements={"dust": dust}))})
    config = yaml.safe_load((ROOT / "config" / "fleet.rviz").read_text())
    topics = {d["Name"]: d["Topic"]["Value"] for d in config["Visualization Manager"]["Displays"]}
    mean = np.array([0, 0, np.nan, 0, 4, 4], np.float32)
    estimate = QuantityMap(1, "dust", "", (0, 0), 2, 3, mean, mean / 8, 0.1, 9)
    with (
        claim_domain() as domain,
        probing(domain) as probe,
        alongside([node], loopback_environment(domain), tmp_path),
    ):
        publisher = probe.node.create_publisher(ros_type(QuantityMap), *TOPICS[QuantityMap])
        publisher.publish(to_ros(estimate))
        values, deviations = (
            probe.collect(MarkerArray, topics[name], LATEST)
            for name in ("Measurements", "Their uncertainty")
        )
        probe.until(lambda: values and deviations, "the markers")

    markers = values[0].markers
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    cells = next(marker for marker in markers if marker.type == Marker.CUBE_LIST)
    is_dark = {(p.x, p.y): c.g < 0.1 for p, c in zip(cells.points, cells.colors, strict=True)}
    assert is_dark == {(1, 1): False, (3, 1): False, (1, 3): False, (3, 3): True, (5, 3): True}
    texts = [[m.text for m in each[0].markers if m.text] for each in (values, deviations)]
    assert texts[0] == ["dust (ug/m3), limit 3", "0", "1", "2", "3", "4"]
    assert (texts[1][0], texts[1][-1]) == ("dust, standard deviation (ug/m3)", "0.5")


def test_a_bag_gives_its_maps_and_captures_back(write_scenario, tmp_path):
    scenario = write_scenario(robots={"count": 1}, measurements={"gas": {}})
    mean = np.array([np.nan, 4], np.float32)
    messages = [
        GroundTruth(0.1, (TruePose("robot1", (1.0, 1.0), 0.0, 1000.0, 0),)),
        QuantityMap(0.1, "gas", "", (0, 0), 3, 2, mean, mean / 8, 0.1, 9),
        Capture("1", "label", CaptureState.TAKEN, format=Format.YAML, data=b"data: 7"),
    ]
    topics = {TOPICS[kind].name: (ros_type(kind), TOPICS[kind].qos) for kind in map(type, messages)}
    with closing(open_bag(tmp_path / "bag", topics)) as bag:
        for topic, message in zip(topics, messages, strict=True):
            bag.write(topic, 0.1, serialize_message(to_ros(message)))
    out = tmp_path / "out"
    assert main(["replay", str(tmp_path / "bag"), f"--scenario={scenario}", f"--out={out}"]) == 0
    (cell,) = read_rows(out / "quantity-maps" / "gas.csv")
    assert list(map(float, cell.values())) == [4.5, 1.5, 4, 0.5]
    assert (out / read_rows(out / "captures.csv")[0]["file"]).read_bytes() == b"data: 7"
