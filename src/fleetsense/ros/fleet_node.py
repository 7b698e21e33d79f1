"""What all our nodes share: the scenario, parameters, and typed topics."""

import os
import zlib
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Header, String

from fleetsense.core.errors import InputError
from fleetsense.core.loader import Live
from fleetsense.core.membership import Membership
from fleetsense.core.names import namespace_of
from fleetsense.core.protocol import Message
from fleetsense.core.settings import SettingError, declared
from fleetsense.core.state import RobotState
from fleetsense.ros.conversions import from_ros, ros_type, to_ros, to_seconds
from fleetsense.ros.process_clock import CLOCK_TOPIC, every_real, process_clock
from fleetsense.ros.robot_topics import RobotTopics
from fleetsense.ros.topics import LATEST, READY, TOPICS, Topic
from fleetsense.ros.unlisted import as_unlisted
from fleetsense.scenario import Scenario, load_scenario

T = TypeVar("T")
M = TypeVar("M", bound=Message)

WARNING_PERIOD = 5.0


@cache
def _shared_scenario(path: str) -> Scenario:
    """The nodes of one process share one copy of the map."""
    scenario = load_scenario(path)
    scenario.roadmap.prepare()
    return scenario


class FleetNode(Node):
    """The base class of our nodes."""

    def __init__(self, node_name: str, *sections: str) -> None:
        """Each setting in the named sections of the scenario becomes a parameter."""
        super().__init__(node_name)
        self.finished = False
        """Set by a node whose work is done, to end its process."""
        self.uses_actions = False
        path = self.parameter("scenario", "", "The scenario file, which gives the other defaults.")
        if not path:
            raise InputError(f"{node_name} needs a scenario; add --ros-args -p scenario:=FILE")
        scenario = _shared_scenario(path)
        live = Live(report=lambda text: self.get_logger().error(text), encode=to_ros)
        self.scenario = replace(scenario, loader=replace(scenario.loader, live=live))
        for section in sections:
            self.declare_section(section)

    @property
    def now(self) -> float:
        """For protocols: ROS time, except that it never runs back."""
        return process_clock().now(self)

    @property
    def ros_time(self) -> float:
        """For stamps."""
        return process_clock().ros_time(self)

    def state_file(self, ending: str) -> Path:
        """Where a node keeps something across restarts, apart from other scenarios' files."""
        scenario = self.scenario.path.resolve()
        name = f"{scenario.stem}-{zlib.crc32(bytes(scenario)):08x}-{ending}"
        return Path(os.environ.get("ROS_HOME") or "~/.ros", "fleetsense", name)

    def stamp_of(self, header: Header) -> float:
        """A message with no stamp is taken to be new."""
        return to_seconds(header.stamp) or self.ros_time

    def every_real(self, seconds: float, callback: Callable[[], None]) -> None:
        """A timer that runs even while simulated time stands."""
        every_real(self, seconds, callback)

    def publisher_of(self, kind: type[Message]) -> Any:
        """On the topic, and with the QoS, of one of our own messages."""
        return self.create_publisher(ros_type(kind), TOPICS[kind].name, TOPICS[kind].qos)

    def follow(self, kind: type[M], see: Callable[[M], object]) -> None:
        """Subscribes to one of our own messages."""
        topic = TOPICS[kind]
        self.subscribe(ros_type(kind), topic.name, topic.qos, partial(from_ros, kind), see)

    def follow_robots(self, see: Callable[[str, RobotState], None]) -> None:
        decode = partial(from_ros, RobotState)
        self.follow_each_robot(ros_type(RobotState), TOPICS[RobotState], decode, see)

    def follow_each_robot(
        self,
        message_type: Any,
        topic: Topic,
        decode: Callable[[Any], T],
        see: Callable[[str, T], None],
    ) -> None:
        """Of the scenario's robots, and then of those on the roster that are not retired."""

        def on_message(name: str, raw: Any) -> None:
            try:
                value = decode(raw)
            except ValueError as error:
                self.report_ignored(f"/{name}/{topic.name}", error)
            else:
                see(name, value)

        topics = RobotTopics(self, message_type, topic, on_message)
        topics.follow(self.scenario.starts)
        self.follow(Membership, lambda roster: topics.follow(roster.present))

    def create_subscription(
        self, msg_type: Any, topic: str, *arguments: Any, **options: Any
    ) -> Any:
        """rclpy calls this for /clock while the node is made, if it is to use simulated time."""
        if topic == CLOCK_TOPIC:
            return process_clock().subscribe(self, *arguments)
        return super().create_subscription(msg_type, topic, *arguments, **options)

    def parameter(self, name: str, default: T, description: str) -> T:
        number = isinstance(default, float)
        # Dynamic typing lets a user write 8 for 8.0.
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=number
        )
        try:
            value: Any = self.declare_parameter(name, default, descriptor).value
            return float(value) if number else value  # type: ignore[return-value]
        except (InvalidParameterTypeException, TypeError, ValueError) as error:
            raise InputError(f"parameter {name}: expected a value like {default!r}") from error

    def robot_name(self) -> str:
        """The robot or static sensor that this node belongs to; empty outside of any namespace."""
        if self.has_parameter("robot"):
            return str(self.get_parameter("robot").value)
        space = self.get_namespace().rpartition("/")[2]
        default = next((n for n in self.scenario.places if namespace_of(n) == space), space)
        name = self.parameter("robot", default, "The robot's name; by default its namespace.")
        if name and name not in self.scenario.places:
            self.scenario = as_unlisted(self, self.scenario, name)
        return name

    def own_host(self, kind: str, names: Collection[str]) -> str:
        name = self.robot_name()
        if name not in names:
            space = namespace_of(min(names, default=""))
            cure = f"add --ros-args -r __ns:=/{space}" if names else "the scenario has none"
            raise InputError(f"{self.get_name()} belongs to a {kind}; {cure}")
        return name

    def subscribe(
        self,
        message_type: Any,
        topic: str,
        qos: QoSProfile,
        decode: Callable[[Any], T | None],
        callback: Callable[[T], object],
        raw: bool = False,
    ) -> None:
        """A message that `decode` rejects with ValueError is reported and dropped."""

        def on_message(message: Any) -> None:
            try:
                value = decode(message)
            except ValueError as error:
                self.report_ignored(topic, error)
                return
            if value is not None:
                callback(value)

        self.create_subscription(message_type, topic, on_message, qos, raw=raw)

    def subscribe_in_batches(
        self, message_type: Any, topic: str, qos: QoSProfile, take: Callable[[list[Any]], object]
    ) -> None:
        """Takes all that waits at once. An executor takes one a turn, and can fall far behind."""

        def on_message(first: Any) -> None:
            batch = [first]
            with subscription.handle:
                while len(batch) <= qos.depth and (
                    taken := subscription.handle.take_message(message_type, False)
                ):
                    batch.append(taken[0])
            take(batch)

        subscription = self.create_subscription(message_type, topic, on_message, qos)

    def report_ignored(self, topic: str, error: ValueError) -> None:
        text = f"Ignoring a message on {topic}: {error}"
        self.get_logger().warning(text, throttle_duration_sec=WARNING_PERIOD)

    def announce_ready(self) -> None:
        name = String(data=self.get_fully_qualified_name())
        self.create_publisher(String, READY, LATEST).publish(name)

    def close(self) -> None:
        """Called once as the process ends, while ROS still works."""

    def declare_section(self, section: str) -> None:
        settings = getattr(self.scenario, section)
        values = {
            spec.name: self.parameter(
                f"{section}.{spec.name}", getattr(settings, spec.name), spec.metadata["description"]
            )
            for spec in declared(settings)
        }
        try:
            changed = settings.changed(
                **{key: value for key, value in values.items() if value != getattr(settings, key)}
            )
        except SettingError as error:
            raise InputError(f"parameter {section}.{error}") from error
        self.scenario = self.scenario.with_settings(section, changed)
