"""What the `markers` node publishes of a quantity is what `config/fleet.rviz` can draw."""

import numpy as np
import pytest
import yaml
from running_fleet import probing
from support import ROOT
from visualization_msgs.msg import Marker, MarkerArray

from fleetsense.measurements.messages import QuantityMap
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
