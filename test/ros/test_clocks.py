"""Real processes in real time, on computers whose clocks are wrong or are set."""

import math
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from fleetsense_ros.msg import Alarm, EventStatus, FleetHealth
from fleetsense_ros.srv import RaiseEvent
from geometry_msgs.msg import Point
from nav_msgs.msg import Odometry
from running_fleet import node_command, probing
from sensor_msgs.msg import BatteryState, LaserScan

from fleetsense.core import health
from fleetsense.dispatch import messages
from fleetsense.ros.topics import RAISE_EVENT, TOPICS
from fleetsense.runner.isolation import claim_domain, loopback_environment

FAKETIME = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
DAY = 86400
pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(not FAKETIME, reason="libfaketime is not installed"),
]


def play_drivers(node):
    scan = LaserScan(ranges=[math.inf] * 360, angle_increment=math.pi / 180, range_max=3.5)
    sent = {"odom": Odometry(), "scan": scan, "battery_state": BatteryState(percentage=80.0)}
    for topic, message in sent.items():
        publisher = node.create_publisher(type(message), f"/robot1/{topic}", 1)
        node.create_timer(0.1, lambda to=publisher, message=message: to.publish(message))


def test_a_robot_that_reboots_with_an_earlier_clock_serves_on_the_bases_time(
    write_scenario, tmp_path
):
    scenario = write_scenario(robots={"poses": [[1, 2, 0]]}, deploy={"algorithm": "none"})
    with claim_domain() as domain, probing(domain) as probe, ExitStack() as cleanup:

        def set_clock(host, offset):
            (tmp_path / "new").write_text(offset)
            (tmp_path / "new").replace(tmp_path / host)

        def start(host, executable, *arguments):
            faked = {
                "LD_PRELOAD": str(FAKETIME),
                "FAKETIME_TIMESTAMP_FILE": str(tmp_path / host),
                "FAKETIME_CACHE_DURATION": "1",
                "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            }
            command = node_command(executable, "-p", f"scenario:={scenario}", *arguments)
            process = subprocess.Popen(command, env=loopback_environment(domain) | faked)
            cleanup.enter_context(process)
            cleanup.callback(process.kill)
            return process

        def ask(name):
            return probe.call(RaiseEvent, RAISE_EVENT, id=name, position=Point(x=1.0, y=2.0))

        def days_ahead(name):
            """Of a new event's visit, by the robot's stamp."""
            assert ask(name).accepted
            ended = probe.until(
                lambda: [e for e in events if e.id == name and e.served_at.sec], name
            )
            return round((ended[0].served_at.sec - time.time()) / DAY)

        play_drivers(probe.node)
        events = probe.collect(EventStatus, *TOPICS[messages.EventStatus])
        alarms = probe.collect(Alarm, *TOPICS[health.Alarm])
        overviews = probe.collect(FleetHealth, *TOPICS[health.FleetHealth])
        set_clock("base", "+0")
        set_clock("robot", "+0")
        start("base", "monitor")
        start("base", "dispatcher")
        robot = start("robot", "robot", "-r", "__ns:=/robot1")
        assert days_ahead("first") == 0
        assert "'first' belongs to an event that was served" in ask("first").reason

        probe.until(
            lambda: overviews and overviews[-1].nodes[0].condition == "alive", "a heartbeat"
        )
        robot.kill()
        set_clock("robot", "-400d")
        start("robot", "robot", "-r", "__ns:=/robot1")
        probe.until(lambda: any(alarm.reason == "restarted" for alarm in alarms), "its return")
        assert days_ahead("second") == 0
