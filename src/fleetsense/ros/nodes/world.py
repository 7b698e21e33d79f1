"""The built-in world: it offers each robot the topics of a TurtleBot, and publishes the clock."""

import math
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState, LaserScan

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Pose
from fleetsense.core.health import FleetHealth
from fleetsense.core.membership import MemberState
from fleetsense.core.protocol import BASE, TIME_SLACK
from fleetsense.record.truth import GroundTruth
from fleetsense.robot import messages
from fleetsense.robot.messages import Charge, Fix, Location, Scan, Velocity
from fleetsense.robot.model import AMCL_POSE
from fleetsense.ros import conversions
from fleetsense.ros.drivers.wheels import command_type, from_command
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.process_clock import CLOCK_TOPIC
from fleetsense.ros.roll_call import RollCall
from fleetsense.ros.roster_operator import RosterOperator
from fleetsense.ros.simulated_sensors import SensorPublishers
from fleetsense.ros.topics import LATEST, MAP, RELIABLE, TOPICS
from fleetsense.runner.pacing import Pacer
from fleetsense.scenario import Scenario
from fleetsense.scenario.roster import RosterCommand
from fleetsense.sim.roster import RosterPlayer
from fleetsense.sim.world import SCAN_STEPS, STEP, World

_CATCH_UP = 2.0
"""How much faster than asked the clock may run after it had to wait."""

# Seconds of real time.
_MOST_BACKLOG = 1.0
_SHORTEST_TICK = 0.001


class WorldNode(FleetNode):
    """The `world` node."""

    def __init__(self) -> None:
        super().__init__("world", "robots")
        self._speed = self.parameter(
            "speed", 1.0, "Simulated seconds for each real second, at most."
        )
        if not 0 < self._speed < math.inf:
            raise InputError(f"parameter speed: must be positive, not {self._speed}")
        awaited = self.parameter("wait_for", [""], "Nodes that the clock waits for.")
        patience = self.parameter("start_timeout", 120.0, "Real seconds that it waits for them.")
        description = "Whether readings carry the computer's time, for nodes without use_sim_time."
        self._stamps_really = self.parameter("real_stamps", False, description)

        scenario = self.scenario
        self._world = World.of(scenario)
        self._pacer = Pacer(scenario, 0.0, self._go_on_without)
        self._bases = {
            n: _Base(self, n, self._world, self._pacer) for n in scenario.everyone.starts
        }
        self._player = RosterPlayer(scenario, self._world, self._put_down, self._world.remove)
        self._operator = RosterOperator(self) if scenario.roster.commands else None
        self._sensors = SensorPublishers(self)
        self._clock_out = self.create_publisher(Clock, CLOCK_TOPIC, RELIABLE)
        self._truth = self.publisher_of(GroundTruth)
        self.create_publisher(OccupancyGrid, MAP, LATEST).publish(
            conversions.to_grid(scenario.field)
        )

        self.create_subscription(
            conversions.ros_type(FleetHealth), TOPICS[FleetHealth].name, self._on_health, LATEST
        )

        self._roll_call = RollCall(self, filter(None, awaited), patience)
        self._started = False
        self._due = 0.0
        tick = min(0.05, max(_SHORTEST_TICK, STEP / self._speed / _CATCH_UP))
        self.every_real(tick, self._on_tick)

    def _on_health(self, overview: Any) -> None:
        self._pacer.hear(BASE, conversions.to_seconds(overview.time))

    def _on_tick(self) -> None:
        now = time.monotonic()
        if now < self._due or self._world.time + TIME_SLACK >= self.scenario.duration:
            return
        if not self._started:
            if not self._roll_call.is_over():
                return
            self._started, self._due = True, now
        elif not self._stamps_really and self._pacer.must_wait(self._world.time, now):
            return
        else:
            self._world.step()
            self._play_the_roster()
        self._due = max(self._due + STEP / self._speed, now - _MOST_BACKLOG)
        shift = time.time() - self._world.time if self._stamps_really else 0.0
        for name in self._world.bodies:
            self._bases[name].publish(shift)
        truth = self._world.truth()
        self._sensors.publish(truth, shift)
        self._clock_out.publish(Clock(clock=conversions.to_time(self._world.time)))
        self._truth.publish(conversions.to_ros(truth))

    def _play_the_roster(self) -> None:
        now = self._world.time + TIME_SLACK
        self._player.move_robots(now)
        for command in self._player.due(now):
            assert self._operator is not None
            self._operator.give(command, self._on_done)

    def _put_down(self, own: Scenario, name: str) -> None:
        self._world.add(own, name)
        self._pacer.expect(name, self._world.time)

    def _on_done(self, command: RosterCommand) -> None:
        self._player.done(command, self._world.time)
        if command.state is MemberState.RETIRED:
            self._pacer.forget(command.robot)

    def _go_on_without(self, name: str) -> None:
        self.get_logger().warning(f"{name} sends no cmd_vel; going on without it")


class _Base:
    """One robot's drivers."""

    def __init__(self, node: FleetNode, name: str, world: World, pacer: Pacer) -> None:
        self.name = name
        self._world, self._pacer = world, pacer
        self._settings = node.scenario.everyone.settings_of(name)
        self._model, topics = self._settings.body, self._settings.body.topics
        self._to_odom = node.scenario.everyone.starts[name].inverse()
        self._odom = node.create_publisher(Odometry, f"/{name}/{topics.odom}", RELIABLE)
        if node.scenario.world.localises(self._settings):
            topic = f"/{name}/{AMCL_POSE}"
            self._fix = node.create_publisher(PoseWithCovarianceStamped, topic, LATEST)
        self._scan = node.create_publisher(
            LaserScan, f"/{name}/{topics.scan}", qos_profile_sensor_data
        )
        self._battery = node.create_publisher(BatteryState, f"/{name}/{topics.battery}", RELIABLE)
        kind, topic = command_type(self._settings), f"/{name}/{topics.cmd_vel}"
        node.subscribe(kind, topic, qos_profile_sensor_data, from_command, self._on_command)

    def publish(self, shift: float) -> None:
        """`shift` is added to each stamp."""
        for reading in self._world.sense(self.name):
            if isinstance(reading, Location):
                pose = self._to_odom.compose(reading.pose)
                self._odom.publish(self._odometry(reading.time + shift, pose))
            elif isinstance(reading, messages.Odometry):
                self._odom.publish(self._odometry(reading.time + shift, reading.pose))
            elif isinstance(reading, Fix):
                fix = PoseWithCovarianceStamped(
                    header=conversions.header(reading.time + shift, "map")
                )
                fix.pose.pose = conversions.to_pose(reading.pose)
                self._fix.publish(fix)
            elif isinstance(reading, Scan):
                self._scan.publish(self._laser_scan(reading, shift))
            else:
                self._battery.publish(self._battery_state(reading, shift))

    def _on_command(self, velocity: Velocity) -> None:
        if self.name in self._world.bodies:
            self._world.command(self.name, velocity)
        self._pacer.hear(self.name, self._world.time)

    def _odometry(self, stamp: float, pose: Pose) -> Odometry:
        odometry = Odometry(
            header=conversions.header(stamp, f"{self.name}/odom"),
            child_frame_id=f"{self.name}/base_footprint",
        )
        odometry.pose.pose = conversions.to_pose(pose)
        odometry.twist.twist = conversions.to_twist(self._world.bodies[self.name].velocity)
        return odometry

    def _laser_scan(self, scan: Scan, shift: float) -> LaserScan:
        ranges = scan.read(math.inf)
        message = LaserScan(
            header=conversions.header(scan.time + shift, f"{self.name}/base_scan"),
            angle_min=scan.first_angle,
            angle_max=scan.first_angle + scan.angle_step * (len(ranges) - 1),
            angle_increment=scan.angle_step,
            scan_time=SCAN_STEPS * STEP,
            range_min=self._model.radius,
            range_max=self._model.lidar_range,
        )
        message.ranges.frombytes(ranges.astype(np.float32).tobytes())
        return message

    def _battery_state(self, charge: Charge, shift: float) -> BatteryState:
        unmeasured = ("voltage", "temperature", "current", "charge", "capacity", "design_capacity")
        docked = self._world.is_docked(self.name)
        status = "POWER_SUPPLY_STATUS_CHARGING" if docked else "POWER_SUPPLY_STATUS_DISCHARGING"
        return BatteryState(
            header=conversions.header(self._world.time + shift, ""),
            percentage=self._settings.percentage_at(charge.share),
            power_supply_status=getattr(BatteryState, status),
            present=True,
            **dict.fromkeys(unmeasured, math.nan),
        )
