"""`fleetsense doctor`, while only the drivers run. Most robots have one fault each."""

import math
import re
import subprocess
import time

import numpy as np
import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from running_fleet import probing
from sensor_msgs.msg import BatteryState, LaserScan
from stand_in_nav2 import link
from std_msgs.msg import Float32
from support import FLEETSENSE, box

from fleetsense import load_scenario
from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.ros.conversions import header, to_pose
from fleetsense.ros.topics import LATEST
from fleetsense.runner.isolation import claim_domain
from fleetsense.sim.lidar import ANGLE_STEP, Lidar

pytestmark = pytest.mark.ros

CASES = {
    "sound": ({}, None),
    "lds01": ({"frame": "base_scan"}, None),
    "plain": ({"base": Twist}, "set robots.stamped_cmd_vel to false"),
    "late": ({"lag": 60.0}, r"stamped 60\.\d s behind .*\n.*chrony"),
    "scaled": ({"percentage": 0.8}, "set robots.full_percentage to 1$"),
    "flat": ({"percentage": 25.0}, "gives out at 28\n.*charge it"),
    "moved": ({"shift": Pose(0.0, 0.6, 0.0)}, r"and \[4\.\d\d, (1\.59|1\.6\d), .*\n.*on its start"),
    "turned": ({"shift": Pose(0.0, 0.0, math.pi / 2)}, "its start .*\n.*on its start"),
    "blind": ({"ranges": [math.nan] * 360}, "all NaN.*\n.*lidar spins"),
    "laser": ({"frame": "laser"}, "scan's frame 'laser'\n.*frame_id"),
    "odd": ({"battery": Float32}, "is std_msgs/msg/Float32, not sensor_msgs/msg/BatteryState"),
    "strict": ({"qos": LATEST}, "the QoS of /strict/cmd_vel does not match"),
    "bare": ({"scan_topic": "/scan"}, "/scan lacks the namespace"),
}


def play(node, name, start, lidar, **faults):
    """Returns what publishes one robot's readings."""
    odom = node.create_publisher(Odometry, f"/{name}/odom", 10)
    battery = node.create_publisher(
        faults.get("battery", BatteryState), f"/{name}/battery_state", 10
    )
    topic = faults.get("scan_topic", f"/{name}/scan")
    scans = node.create_publisher(LaserScan, topic, qos_profile_sensor_data)
    base, qos = faults.get("base", TwistStamped), faults.get("qos", 10)
    node.create_subscription(base, f"/{name}/cmd_vel", pytest.fail, qos)
    pose = start.compose(faults.get("shift", ORIGIN))
    ranges = faults.get("ranges") or lidar.scan(pose, np.empty((0, 2)), 0.1, math.inf).tolist()
    scan = LaserScan(ranges=ranges, angle_increment=ANGLE_STEP, range_max=3.5)

    def publish():
        now = time.time() - faults.get("lag", 0.0)
        odometry = Odometry(header=header(now, f"{name}/odom"))
        odometry.pose.pose = to_pose(ORIGIN)
        odom.publish(odometry)
        scan.header = header(now, faults.get("frame", f"{name}/base_scan"))
        scans.publish(scan)
        if "battery" not in faults:
            battery.publish(BatteryState(percentage=faults.get("percentage", 80.0)))

    return publish


@pytest.mark.usefixtures("interfaces")
def test_each_fault_is_named_with_its_cure_and_nothing_else_is(write_scenario):
    from tf2_msgs.msg import TFMessage

    path = write_scenario(
        field={"size": [8, 3.5], "obstacles": [box(3, 2.5, 3.6, 3.5), box(5.5, 2.2, 6, 2.7)]},
        robots={
            "names": list(CASES),
            "poses": [[1 + 0.5 * index, 1, 0] for index in range(len(CASES))],
            "prefixed_frames": True,
        },
    )
    scenario = load_scenario(path)
    with claim_domain() as domain, probing(domain) as probe:
        node, lidar = probe.node, Lidar(scenario.field.free, 3.5)
        for name, (faults, _) in CASES.items():
            node.create_timer(0.2, play(node, name, scenario.starts[name], lidar, **faults))
        links = [
            link(0, f"{name}/{parent}", f"{name}/{child}", ORIGIN)
            for name in CASES
            for parent, child in (("odom", "base_footprint"), ("base_footprint", "base_scan"))
        ]
        node.create_publisher(TFMessage, "/tf_static", LATEST).publish(TFMessage(transforms=links))
        command = [
            *FLEETSENSE,
            "doctor",
            path,
            "--nav2",
            "--domain",
            str(domain),
            "--timeout",
            "10",
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as doctor:
            probe.until(lambda: doctor.poll() is not None, "the doctor")
            output = doctor.stdout.read()
    print(output)
    assert doctor.returncode == 1
    reports = dict(re.findall(r"^(\w+)\n((?:  .*\n)+)", output, re.M))
    for name, (_, words) in CASES.items():
        assert reports[name].count("FAULT") == (2 if name == "late" else bool(words)), name
        assert re.search(words or "fits its scan", reports[name], re.M), name
    assert "/lds01/scan_nav2" in reports["lds01"]
