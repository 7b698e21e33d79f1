"""One robot's process on a bench: the test plays its drivers and its clock, over DDS."""

import math
import signal
import subprocess
from contextlib import contextmanager

from diagnostic_msgs.msg import DiagnosticArray
from fleetsense_ros.msg import Post, RobotState
from geometry_msgs.msg import Point, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from running_fleet import node_command, probing
from sensor_msgs.msg import BatteryState, LaserScan

from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.ros.conversions import header, to_pose, to_time
from fleetsense.ros.drivers.wheels import from_command
from fleetsense.ros.topics import LATEST
from fleetsense.runner.isolation import claim_domain, loopback_environment

STEP = 0.1
START = Pose(1.0, 2.0, 0.0)


class Bench:
    def __init__(self, probe, base, topic):
        self.probe, self.until = probe, probe.until
        self.time, self.odometry, self.velocity = 100.0, ORIGIN, (0.0, 0.0)
        self.percentage, self.ranges, self.scan_frame = 80.0, [math.inf] * 360, "base_scan"
        self.start, self.odometry_stamp = START, None
        self.each_step, self.has_lidar = [], True
        self._posts = 0
        node = probe.node
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self.odom = node.create_publisher(Odometry, "/robot1/odom", 10)
        self._scan = node.create_publisher(LaserScan, "/robot1/scan", qos_profile_sensor_data)
        self._battery = node.create_publisher(BatteryState, "/robot1/battery_state", 10)
        self._post = node.create_publisher(Post, "/robot1/post", LATEST)
        node.create_subscription(base, f"/robot1/{topic}", self._on_command, 10)
        self._states = probe.collect(RobotState, "/robot1/state", LATEST)
        self.diagnostics = probe.collect(DiagnosticArray, "/diagnostics", 10)
        node.create_timer(STEP / 3, self._step)

    @property
    def pose(self):
        return self.start.compose(self.odometry)

    @property
    def state(self):
        return self._states[-1] if self._states else RobotState()

    def post(self, x, y):
        self._posts += 1
        self._post.publish(Post(number=self._posts, position=Point(x=float(x), y=float(y))))

    def until_stage(self, stage):
        wanted = self._posts, stage
        self.until(lambda: (self.state.post_number, self.state.post_stage) == wanted, stage)

    def until_trouble(self, words):
        self.until(lambda: words in self.state.trouble, words)

    def until_diagnosed(self, words):
        def found():
            statuses = (status for array in self.diagnostics for status in array.status)
            return next((status for status in statuses if words in status.message), None)

        return self.until(found, words)

    def until_speed(self, speed):
        self.until(lambda: math.isclose(self.velocity[0], speed, abs_tol=1e-3), f"{speed} m/s")

    def run_for(self, seconds):
        """Of the bench's own clock."""
        end = self.time + seconds
        self.until(lambda: self.time >= end, "the clock")

    def _on_command(self, command):
        velocity = from_command(command)
        self.velocity = velocity.linear, velocity.angular

    def _step(self):
        self.time += STEP
        linear, angular = self.velocity
        self.odometry = self.odometry.compose(Pose(linear * STEP, 0.0, angular * STEP))
        odometry = Odometry(header=header(self.odometry_stamp or self.time, "odom"))
        odometry.pose.pose = to_pose(self.odometry)
        self.odom.publish(odometry)
        beams = {"ranges": self.ranges, "angle_increment": math.pi / 180, "range_max": 3.5}
        if self.has_lidar:
            self._scan.publish(LaserScan(header=header(self.time, self.scan_frame), **beams))
        self._battery.publish(BatteryState(percentage=self.percentage))
        for action in self.each_step:
            action()
        self._clock.publish(Clock(clock=to_time(self.time)))


@contextmanager
def on_the_bench(scenario, base=TwistStamped, topic="cmd_vel", also=(), parameters=()):
    arguments = ["-r", "__ns:=/robot1", "-p", f"scenario:={scenario}", "-p", "use_sim_time:=true"]
    for parameter in ("discovery_timeout:=0", *parameters):
        arguments += ["-p", parameter]
    with claim_domain() as domain, probing(domain) as probe:
        bench, environment = Bench(probe, base, topic), loopback_environment(domain)
        processes = []

        def start(executable="mobile_sensor"):
            processes.append(
                subprocess.Popen(node_command(executable, *arguments), env=environment)
            )
            return processes[-1]

        def start_again():
            bench.process = start()

        bench.process, bench.start_again = start(), start_again
        for executable in also:
            start(executable)
        try:
            yield bench
        finally:
            for process in processes:
                process.send_signal(signal.SIGINT)
            codes = [process.wait() for process in processes]
        assert set(codes) <= {0, -signal.SIGKILL}
