"""Makes a mission in Gazebo mean what one in the built-in world does.

It holds the clock until the fleet is connected, and for hosts that fall behind. It switches the
batteries' loads and chargers, and gives the records Gazebo's true poses and contacts.
"""

import math
import time
from functools import partial
from pathlib import Path
from typing import Any

from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool

from fleetsense.core.geometry import ORIGIN
from fleetsense.core.health import FleetHealth
from fleetsense.core.protocol import BASE
from fleetsense.dispatch.messages import EventStatus
from fleetsense.gazebo import bridge
from fleetsense.gazebo.battery import LoadSwitch, joules_a_percent
from fleetsense.gazebo.flags import EventFlags
from fleetsense.gazebo.install import Gazebo
from fleetsense.gazebo.turtlebot import build_of
from fleetsense.record.truth import TruePose
from fleetsense.robot.model import ALIVE, DOCK_RADIUS, GROUND_TRUTH
from fleetsense.ros import conversions
from fleetsense.ros.drivers.nav2_client import ACTION
from fleetsense.ros.drivers.transforms import publish_static
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.roll_call import RollCall
from fleetsense.ros.simulated_sensors import SensorPublishers
from fleetsense.ros.topics import LATEST, RELIABLE, TOPICS
from fleetsense.ros.track import Track
from fleetsense.runner.pacing import Pacer

_LOOK_PERIOD = 0.05
"""Real seconds."""

# Simulated seconds.
_MOST_LAG = 0.3
"""Below the brake's timeout, with room for the steps that pass before a pause takes hold."""
_RESUMED_AFTER = 0.5
_CONTACT_GAP = 0.5
_REPEAT_PERIOD = 1.0

_STANDING = 0.002
"""Metres a second."""


class GazeboWorldNode(FleetNode):
    """The `gazebo_world` node."""

    def __init__(self) -> None:
        super().__init__("gazebo_world")
        self._awaited = self.parameter("wait_for", [""], "Nodes that the clock waits for.")
        self._patience = self.parameter("start_timeout", 120.0, "Real seconds that it waits.")
        with_nav2 = self.parameter("wait_for_nav2", False, "Whether it waits for Nav2 too.")
        self._navigators = list(self.scenario.starts) if with_nav2 else []
        self._give_up_at = time.monotonic() + self._patience
        self._roll_call: RollCall | None = None
        self._has_started = False
        self._paused_at = self._looked_at = 0.0
        self._pause, self._resume = (
            self.create_publisher(Bool, topic, RELIABLE) for topic in (bridge.PAUSE, bridge.RESUME)
        )
        self._pacer = Pacer(self.scenario, _MOST_LAG, self._go_on_without)
        self._follow_hosts()
        self._flags = self._event_flags()
        robots = [_Robot(self, name) for name in self.scenario.starts]
        Track(
            self,
            lambda: [robot.advance(self.now) for robot in robots],
            SensorPublishers(self).publish,
        )
        self.every_real(_LOOK_PERIOD, self._look)

    def close(self) -> None:
        if self._flags is not None:
            self._flags.close()

    def _follow_hosts(self) -> None:
        for name in self.scenario.starts:
            hear = partial(self._pacer.hear, name)
            self.subscribe(Time, f"/{name}/{ALIVE}", RELIABLE, conversions.to_seconds, hear)
        self.subscribe(
            conversions.ros_type(FleetHealth),
            TOPICS[FleetHealth].name,
            LATEST,
            lambda overview: conversions.to_seconds(overview.time),
            partial(self._pacer.hear, BASE),
        )

    def _event_flags(self) -> EventFlags | None:
        world = self.parameter("world", "", "The world's name in Gazebo.")
        program = self.parameter("show_events_with", "", "The gz command, to flag pending events.")
        if not program:
            return None
        flags = EventFlags(Gazebo(Path(program)), world, self.get_logger().warning)
        self.follow(EventStatus, flags.show)
        return flags

    def _go_on_without(self, name: str) -> None:
        self.get_logger().warning(f"{name} has fallen silent; going on without it")

    def _look(self) -> None:
        """Repeats each request until the clock obeys, as Gazebo can miss one or take it late."""
        self._has_started = self._has_started or self._is_connected()
        if not self._has_started:
            return
        now, before = self.now, self._looked_at
        self._looked_at = now
        if self._pacer.must_wait(now, time.monotonic()):
            self._paused_at = now
            if now > before:
                self._pause.publish(Bool(data=True))
        # Later than that, it is the user who has paused.
        elif now == before and now < self._paused_at + _RESUMED_AFTER:
            self._resume.publish(Bool(data=True))

    def _is_connected(self) -> bool:
        is_overdue = time.monotonic() > self._give_up_at
        if not process_clock().has_a_source:
            if is_overdue:
                self.get_logger().error(f"Gazebo sent no /clock within {self._patience:g} s")
                self.finished = True
            return False
        statuses = (f"/{name}/{ACTION}/_action/status" for name in self._navigators)
        if not all(map(self.count_publishers, statuses)) and not is_overdue:
            return False
        if self._roll_call is None:
            ends = [
                (
                    entry["ros_topic_name"],
                    entry["ros_type_name"],
                    entry["direction"] == bridge.GZ_TO_ROS,
                )
                for entry in bridge.bridge_entries(self.scenario)
            ]
            self._roll_call = RollCall(self, filter(None, self._awaited), self._patience, ends)
        return self._roll_call.is_over()


class _Robot:
    """One robot as Gazebo has it."""

    def __init__(self, node: FleetNode, name: str) -> None:
        scenario = node.scenario
        self._node, self._name, self._settings = node, name, scenario.settings_of(name)
        self._docks = scenario.dock_places(scenario.profile_of(name))
        self._joules_a_percent = joules_a_percent(self._settings, bool(scenario.docks))
        self._pose = self._accounted_pose = scenario.starts[name]
        self._energy, self._accounted_at = self._settings.full_energy, 0.0
        self._contacts, self._touched_at = 0, -math.inf
        self._load = LoadSwitch(self._settings)
        self._drain = _Switch(node, name, bridge.START_DRAIN, bridge.STOP_DRAIN)
        self._charge = _Switch(node, name, bridge.START_CHARGE, bridge.STOP_CHARGE)
        for kind, topic, take in (
            (Odometry, GROUND_TRUTH, self._on_pose),
            (BatteryState, self._settings.body.topics.battery, self._on_battery),
            (Bool, bridge.CONTACT, self._on_contact),
        ):
            node.create_subscription(kind, f"/{name}/{topic}", take, qos_profile_sensor_data)
        self._publish_frames()

    def advance(self, now: float) -> TruePose:
        metres = math.dist(self._pose.xy, self._accounted_pose.xy)
        seconds = now - self._accounted_at
        self._accounted_pose, self._accounted_at = self._pose, now
        docked = metres <= _STANDING * seconds and any(
            math.dist(self._pose.xy, dock) <= DOCK_RADIUS for dock in self._docks
        )
        self._load.account(metres, seconds, docked)
        self._drain.set(self._load.is_draining(self._energy), now)
        self._charge.set(docked, now)
        return TruePose(self._name, self._pose.xy, self._pose.yaw, self._energy, self._contacts)

    def _on_pose(self, odometry: Any) -> None:
        self._pose = conversions.from_pose(odometry.pose.pose)

    def _on_battery(self, battery: Any) -> None:
        usable = battery.percentage - 100 * self._settings.cutoff
        self._energy = max(0.0, usable * self._joules_a_percent)

    def _on_contact(self, _: Any) -> None:
        """Gazebo repeats this at each step for as long as the contact lasts."""
        now = self._node.now
        self._contacts += now - self._touched_at > _CONTACT_GAP
        self._touched_at = now

    def _publish_frames(self) -> None:
        """Nav2 asks for both of the base's frames."""
        build, base = build_of(self._settings), self._settings.body.base_frame
        frames = dict.fromkeys({"base_footprint", "base_link"} - {base}, (ORIGIN, 0.0))
        frames[build.lidar_frame] = build.lidar, build.lidar_height
        publish_static(self._node, f"/{self._name}/tf_static", base, frames)


class _Switch:
    """A pair of topics that turn something on and off. Repeats make up for a lost message."""

    def __init__(self, node: FleetNode, name: str, on: str, off: str) -> None:
        self._outlets = {
            state: node.create_publisher(Bool, f"/{name}/{topic}", RELIABLE)
            for state, topic in ((True, on), (False, off))
        }
        self._state, self._set_at = False, -math.inf

    def set(self, state: bool, now: float) -> None:
        if state != self._state or now - self._set_at >= _REPEAT_PERIOD:
            self._state, self._set_at = state, now
            self._outlets[state].publish(Bool(data=True))
