"""Single nodes in real time, as on a robot. The test plays the robot's drivers."""

import math
import signal
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from fleetsense_ros.msg import Post
from geometry_msgs.msg import Point, Twist, TwistStamped
from nav_msgs.msg import Odometry
from running_fleet import node_command, probing
from sensor_msgs.msg import BatteryState, LaserScan

from fleetsense.ros.topics import LATEST
from fleetsense.runner.isolation import claim_domain, loopback_environment

pytestmark = pytest.mark.ros

FAKETIME = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)


def test_mobile_sensor_drives_stops_for_its_lidar_and_stops_on_ctrl_c(write_scenario):
    scenario = write_scenario(robots={"poses": [[1, 2, 0]]})
    command = node_command(
        "mobile_sensor",
        *("-r", "__ns:=/robot1", "-p", f"scenario:={scenario}"),
        *("-p", "robots.stamped_cmd_vel:=false", "-p", "radio.range:=8"),
    )
    with claim_domain() as domain, probing(domain) as probe:
        ranges = [math.nan, 0.0, *[math.inf] * 358]
        publisher = probe.node.create_publisher
        odom, scan = publisher(Odometry, "/robot1/odom", 1), publisher(LaserScan, "/robot1/scan", 1)
        battery = publisher(BatteryState, "/robot1/battery_state", 1)

        def drivers():
            odom.publish(Odometry())
            scan.publish(LaserScan(ranges=ranges, angle_increment=math.pi / 180, range_max=3.5))
            for percentage in (math.nan, 80.0):
                battery.publish(BatteryState(percentage=percentage))

        probe.node.create_timer(0.05, drivers)
        posts = publisher(Post, "/robot1/post", LATEST)
        posts.publish(Post(number=1, position=Point(x=5.0, y=2.0)))
        commands = probe.collect(Twist, "/robot1/cmd_vel", 100)

        def speed_is(speed):
            return lambda: commands and commands[-1].linear.x == pytest.approx(speed)

        node = subprocess.Popen(command, env=loopback_environment(domain))
        try:
            probe.until(speed_is(0.22), "full speed")
            ranges[2] = 0.13
            probe.until(speed_is(0), "a stop for the obstacle")
            ranges[2] = math.inf
            posts.publish(Post(number=2, position=Point(x=4.0, y=2.0)))
            probe.until(speed_is(0.22), "full speed again")
        finally:
            node.send_signal(signal.SIGINT)
        probe.until(lambda: node.poll() is not None, "the node's end")
        probe.until(lambda: commands[-1] == Twist(), "a last command to stop")
        assert node.returncode == 0


@pytest.mark.skipif(not FAKETIME, reason="libfaketime is not installed")
@pytest.mark.parametrize("executable", ["mobile_sensor", "brake"])
def test_commands_go_on_when_the_system_clock_is_set_back(write_scenario, tmp_path, executable):
    command = node_command(executable, "-r", "__ns:=/robot1", "-p", f"scenario:={write_scenario()}")
    offset = tmp_path / "offset"
    offset.write_text("+1d")
    faked = {
        "LD_PRELOAD": str(FAKETIME),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_CACHE_DURATION": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    }
    with claim_domain() as domain, probing(domain) as probe, ExitStack() as cleanup:
        commands = probe.collect(TwistStamped, "/robot1/cmd_vel", 100)
        node = subprocess.Popen(command, env=loopback_environment(domain) | faked)
        cleanup.enter_context(node)
        cleanup.callback(node.terminate)

        def stamped_ahead():
            return [command.header.stamp.sec > time.time() + 3600 for command in commands]

        probe.until(lambda: any(stamped_ahead()), "a command from tomorrow")
        offset.with_suffix(".new").write_text("+0")
        offset.with_suffix(".new").replace(offset)
        probe.until(lambda: stamped_ahead()[-3:] == [False] * 3, "commands from today")


@pytest.mark.parametrize(
    ("executable", "arguments", "message"),
    [
        ("mobile_sensor", [], "belongs to a robot"),
        ("deployment_controller", ["-r", "__ns:=/robot9"], "has no robot named 'robot9'"),
        ("monitor", ["-p", "monitor.pollers:=0"], "monitor.pollers: 0 is out of range"),
        ("dispatcher", ["-p", "dispatch.delta:=big"], "dispatch.delta: expected a value like"),
        ("world", ["-p", "speed:=0"], "speed: must be positive"),
    ],
)
def test_a_bad_parameter_exits_with_2(write_scenario, executable, arguments, message):
    command = node_command(executable, "-p", f"scenario:={write_scenario()}", *arguments)
    with claim_domain() as domain:
        env = loopback_environment(domain)
        node = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert node.returncode == 2
    assert message in node.stderr
