"""Listens to a fleet for `fleetsense doctor`. It only subscribes, so it can move nothing."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState, LaserScan

from fleetsense.core.geometry import Pose
from fleetsense.core.state import HELD, Activity, RobotState
from fleetsense.robot.model import AMCL_POSE, PoseSource
from fleetsense.robot.pose.relocalisation import are_alike
from fleetsense.ros import conversions
from fleetsense.ros.drivers import topic_checks
from fleetsense.ros.drivers.transforms import tf_type
from fleetsense.ros.drivers.wheels import command_type
from fleetsense.ros.process_clock import CLOCK_TOPIC
from fleetsense.ros.topics import HISTORY, LATEST, RELIABLE, TOPICS
from fleetsense.scenario import Scenario
from fleetsense.scenario.bundle import ScenarioBundle
from fleetsense.study.doctor.drivers import check_battery, check_clocks
from fleetsense.study.doctor.findings import Arrival, Finding, Heard, Tree, fault, ok, warning
from fleetsense.study.doctor.placement import Placement

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_ENOUGH, _KEPT = 5, 20
_STILL = 0.05
"""Metres, and radians."""
_OWN_DRIVERS = ("mobile_sensor", "brake")

# Real seconds.
_LEAST_LISTENING = 2.0
"""Discovery shows a second publisher, or a subscriber, later than the first messages come."""
_SPIN_PERIOD = 0.05


class Doctor:
    """Hears each robot's drivers, and finds what is wrong with them."""

    def __init__(self, node: Node) -> None:
        self._node, self._executor = node, SingleThreadedExecutor()
        self._executor.add_node(node)
        self._simulated_time: float | None = None
        self._heard: dict[str, Heard] = {}
        self._unreadable: dict[str, str] = {}
        self._subscribe(Clock, CLOCK_TOPIC, _NEWEST, self._on_clock)

    def fleet_scenario(self, timeout: float) -> ScenarioBundle | None:
        """The scenario of the fleet's sink."""
        found: list[Any] = []
        topic = TOPICS[ScenarioBundle]
        self._subscribe(conversions.ros_type(ScenarioBundle), *topic, found.append)
        self._spin(lambda: bool(found), timeout)
        return conversions.from_ros(ScenarioBundle, found[0]) if found else None

    def examine(
        self, scenario: Scenario, names: Sequence[str], nav2: bool, timeout: float
    ) -> dict[str, list[Finding]]:
        """The findings for the whole fleet, under an empty name, and for each robot."""
        shared = self._listen_to_tf("") if tf_type() else None
        self._heard = {name: self._listen(scenario, name, shared) for name in names}
        until = time.monotonic() + _LEAST_LISTENING
        self._spin(lambda: time.monotonic() > until and self._has_enough(scenario), timeout)
        found = {"": list(self._check_fleet())}
        for name, heard in self._heard.items():
            heard.is_running = bool(self._node.count_publishers(f"/{name}/state"))
            found[name] = list(self._check_topics(scenario, name))
            if heard.odometry or heard.scans or heard.percentages:
                found[name] += [
                    *check_clocks(name, heard, scenario.settings_of(name).body.topics),
                    *check_battery(scenario.settings_of(name), heard),
                    *Placement(scenario, name, heard, nav2).check(),
                ]
            found[name] += _own_report(name, heard)
        return found

    def _spin(self, is_done: Callable[[], bool], timeout: float) -> None:
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline and not is_done():
            self._executor.spin_once(timeout_sec=_SPIN_PERIOD)

    def _has_enough(self, scenario: Scenario) -> bool:
        count = self._node.count_publishers
        return all(
            min(len(heard.odometry), len(heard.scans)) >= _ENOUGH
            and heard.percentages
            and (heard.state or not count(f"/{name}/state"))
            and self._node.count_subscribers(
                f"/{name}/{scenario.settings_of(name).body.topics.cmd_vel}"
            )
            for name, heard in self._heard.items()
        )

    def _subscribe(
        self, kind: Any, topic: str, qos: QoSProfile, take: Callable[[Any], None]
    ) -> None:
        def on_message(message: Any) -> None:
            try:
                take(message)
            except ValueError as error:
                self._unreadable[topic] = str(error)

        self._node.create_subscription(kind, topic, on_message, qos)

    def _on_clock(self, clock: Any) -> None:
        if self._simulated_time is None:
            # These were dated by the wall's clock.
            for heard in self._heard.values():
                heard.odometry.clear()
                heard.scan_arrivals.clear()
        self._simulated_time = conversions.to_seconds(clock.clock)

    def _arrival(self, message: Any) -> Arrival:
        now = time.time() if self._simulated_time is None else self._simulated_time
        return Arrival(conversions.to_seconds(message.header.stamp), now)

    def _listen(self, scenario: Scenario, name: str, shared: Tree | None) -> Heard:
        heard = Heard(shared, self._listen_to_tf(f"/{name}") if shared else Tree())
        poses: deque[Pose] = deque(maxlen=_KEPT)

        def on_odometry(message: Any) -> None:
            poses.append(conversions.from_pose(message.pose.pose))
            heard.has_moved = not are_alike(poses[-1], poses[0], _STILL)
            heard.odometry.append(self._arrival(message))

        def on_scan(message: Any) -> None:
            heard.scans = [*heard.scans[1 - _KEPT :], conversions.from_scan(message)]
            heard.scan_arrivals.append(self._arrival(message))
            heard.scan_frame = message.header.frame_id.lstrip("/")

        def on_battery(message: Any) -> None:
            heard.percentages.append(message.percentage)

        def on_fix(message: Any) -> None:
            heard.fix = conversions.from_pose(message.pose.pose)

        def on_state(message: Any) -> None:
            heard.state = conversions.from_ros(RobotState, message)

        topics, state = scenario.settings_of(name).body.topics, TOPICS[RobotState]
        for kind, topic, qos, take in (
            (Odometry, topics.odom, qos_profile_sensor_data, on_odometry),
            (LaserScan, topics.scan, qos_profile_sensor_data, on_scan),
            (BatteryState, topics.battery, qos_profile_sensor_data, on_battery),
            (PoseWithCovarianceStamped, AMCL_POSE, LATEST, on_fix),
            (conversions.ros_type(RobotState), state.name, state.qos, on_state),
        ):
            self._subscribe(kind, f"/{name}/{topic}", qos, take)
        return heard

    def _listen_to_tf(self, namespace: str) -> Tree:
        def take(is_static: bool, message: Any) -> None:
            for link in message.transforms:
                stamp = math.inf if is_static else conversions.to_seconds(link.header.stamp)
                frames = link.header.frame_id.lstrip("/"), link.child_frame_id.lstrip("/")
                tree.link(*frames, conversions.from_transform(link.transform), stamp)

        tree = Tree()
        self._subscribe(tf_type(), f"{namespace}/tf", _MOVING, partial(take, False))
        self._subscribe(tf_type(), f"{namespace}/tf_static", HISTORY, partial(take, True))
        return tree

    def _check_fleet(self) -> Iterator[Finding]:
        node = self._node
        settings = ", ".join(f"{s.key}={s.value}" for s in topic_checks.discovery_settings(node))
        if len(node.get_node_names()) > 1:
            yield ok("network", f"other nodes answer, with {settings}")
        else:
            cure = "start the drivers, with the same ROS_DOMAIN_ID and RMW_IMPLEMENTATION; "
            cure += "where multicast is dropped, list the hosts in ROS_STATIC_PEERS"
            yield fault("network", f"no other node answers, with {settings}", cure)
        if (clocks := node.count_publishers(CLOCK_TOPIC)) > 1:
            text = f"{CLOCK_TOPIC} has {clocks} publishers"
            yield fault("clock", text, "bridge the clock once, or end the other simulator")

    def _check_topics(self, scenario: Scenario, name: str) -> Iterator[Finding]:
        settings, heard = scenario.settings_of(name), self._heard[name]
        topics, sensor = settings.body.topics, qos_profile_sensor_data
        inputs = [
            (Odometry, topics.odom, sensor, heard.odometry),
            (LaserScan, topics.scan, sensor, heard.scans),
            (BatteryState, topics.battery, sensor, heard.percentages),
        ]
        found = [f for row in inputs for f in self._check_input(name, *row[:3], bool(row[3]))]
        if settings.pose_from == PoseSource.AMCL and (
            heard.is_running or self._node.count_publishers(f"/{name}/{AMCL_POSE}")
        ):
            # AMCL is silent until it has a pose, which the robot's process gives it.
            has_come = heard.fix is not None or not heard.is_running
            found += self._check_input(name, PoseWithCovarianceStamped, AMCL_POSE, LATEST, has_come)
        wheels = f"/{name}/{topics.cmd_vel}"
        for text in topic_checks.command_problems(
            self._node, command_type(settings), wheels, RELIABLE
        ):
            problem, _, cure = text.partition("; ")
            usual = f"start the base's driver in /{name}, subscribing with the default QoS"
            found.append(fault("topics", problem, cure or usual))
        for end in self._node.get_publishers_info_by_topic(wheels):
            if end.node_name not in _OWN_DRIVERS:
                cure = "end it before the run; Nav2's output belongs on cmd_vel_nav2"
                found.append(warning("topics", f"{end.node_name} also commands {wheels}", cure))
        yield from found or [ok("topics", "their names, types and QoS match")]

    def _check_input(
        self, name: str, kind: Any, plain: str, qos: QoSProfile, has_come: bool
    ) -> Iterator[Finding]:
        topic = f"/{name}/{plain}"
        count = self._node.count_publishers(topic)
        if problem := next(topic_checks.input_problems(self._node, kind, topic, qos), ""):
            cure = f"publish {conversions.type_name(kind)} there, as it says"
            if not count:
                cure = f"start its driver in the namespace /{name}"
                if self._node.count_publishers(f"/{plain}"):
                    cure = f"/{plain} lacks the namespace; start its driver with namespace:={name}"
            yield fault("topics", problem, cure)
        elif topic in self._unreadable:
            yield fault("topics", f"on {topic}, {self._unreadable[topic]}", "restart its driver")
        elif not has_come:
            cure = "check the device, its driver's log and the firewall, or allow more --timeout"
            if kind is LaserScan:
                cure += "; a TurtleBot 4 must leave its dock first"
            yield fault("topics", f"{topic} has a publisher, but nothing arrives", cure)
        elif count > 1:
            cure = "give each robot a namespace of its own, and start each driver once"
            yield fault("topics", f"{topic} has {count} publishers", cure)


def _own_report(name: str, heard: Heard) -> Iterator[Finding]:
    if heard.state is None:
        if heard.is_running:
            cure = f"mend the faults above; its log, and '{name} wiring' on /diagnostics, say why"
            yield fault("robot", "it runs, but has no pose or no battery reading", cure)
    elif heard.state.trouble:
        verdict = fault if heard.state.activity is Activity.STOPPED else warning
        cure = "" if heard.state.trouble == HELD else "see Troubleshooting in docs/robots.md"
        yield verdict("robot", f"it reports: {heard.state.trouble}", cure)
