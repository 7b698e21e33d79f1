"""Passes the lidar's scans on to AMCL and Nav2, in the frame that tf has and without the body.

A namespaced TurtleBot3 puts its name before each frame in tf, but the drivers of the LDS-01 and the
LDS-03 still say `base_scan`. No transform can mend that: all robots share one tf topic.
"""

import math
from array import array

import numpy as np
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from fleetsense.robot.messages import Scan
from fleetsense.robot.model import SCAN_FOR_NAV2
from fleetsense.robot.safety.scan_mask import ScanMask
from fleetsense.ros.fleet_node import FleetNode


class ScanRelay:
    """Publishes `scan_nav2` while anything listens."""

    def __init__(self, node: FleetNode, name: str, mask: ScanMask) -> None:
        self._prefix = f"{name}/" if node.scenario.robots.prefixed_frames else ""
        self._mask = mask
        self._outlet = node.create_publisher(LaserScan, SCAN_FOR_NAV2, qos_profile_sensor_data)

    def pass_on(self, message: LaserScan, scan: Scan) -> None:
        """`scan` is the message as decoded. The message is changed."""
        if not self._outlet.get_subscription_count():
            return
        frame = message.header.frame_id.lstrip("/")
        message.header.frame_id = self._prefix + frame.removeprefix(self._prefix)
        ranges = np.array(message.ranges, dtype=np.float32)
        ranges[np.isnan(self._mask.apply(scan).read(math.inf))] = np.nan
        message.ranges = array("f", ranges.tobytes())
        self._outlet.publish(message)
