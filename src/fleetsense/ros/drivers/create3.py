"""The Create 3 under a TurtleBot 4: its dock, its e-stop and its hazards."""

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

from rclpy.qos import qos_profile_sensor_data

from fleetsense.core.protocol import Message
from fleetsense.robot.docking.messages import Dock, DockContact, Undock
from fleetsense.robot.model import Docking
from fleetsense.robot.safety.base_guards import EStop, Hazard, Hazards
from fleetsense.ros.drivers import topic_checks
from fleetsense.ros.drivers.dock_client import DockClient, Nav2DockClient, interfaces
from fleetsense.ros.fleet_node import FleetNode

PACKAGE, DOCK_STATUS = "irobot_create_msgs", "dock_status"


def dock_client(node: FleetNode, deliver: Callable[[Message], None]) -> DockClient | None:
    """The client that `robots.docking` asks for."""
    settings = node.scenario.robots
    if settings.docking == Docking.NAV2:
        return Nav2DockClient(node, deliver)
    is_likely = settings.may_dock and find_spec(PACKAGE) is not None
    return Create3(node, deliver) if settings.docking == Docking.CREATE3 or is_likely else None


def unused_dock_problems(node: FleetNode) -> Iterator[str]:
    """For a robot with no dock client, whose base may have a dock all the same."""
    if node.scenario.robots.may_dock and node.count_publishers(
        node.resolve_topic_name(DOCK_STATUS)
    ):
        cure = "sudo apt install ros-$ROS_DISTRO-irobot-create-msgs"
        yield f"it cannot undock or heed its e-stop without {PACKAGE}; {cure}"


class Create3(DockClient):
    """The client of `dock` and `undock`, and the reader of the base's status topics."""

    def __init__(self, node: FleetNode, deliver: Callable[[Message], None]) -> None:
        actions = interfaces(f"{PACKAGE}.action", Docking.CREATE3)
        messages = interfaces(f"{PACKAGE}.msg", Docking.CREATE3)
        super().__init__(node, Docking.CREATE3, (actions.Dock, actions.Undock), deliver)
        self._hazards = {getattr(messages.HazardDetection, each.name): each for each in Hazard}
        self._sees_dock: bool | None = None
        self._inputs = (
            (messages.DockStatus, DOCK_STATUS, self._decode_dock),
            (messages.WheelStatus, "wheel_status", lambda status: EStop(not status.wheels_enabled)),
            (messages.HazardDetectionVector, "hazard_detection", self._decode_hazards),
        )
        for kind, topic, decode in self._inputs:
            node.subscribe(kind, topic, qos_profile_sensor_data, decode, deliver)

    def problems(self) -> Iterator[str]:
        """Under `auto`, a TurtleBot 4 with no `dock_status` is a simulated one."""
        if self._sees_dock is not None or self._node.scenario.robots.docking == Docking.CREATE3:
            yield from super().problems()
            for kind, topic, _ in self._inputs:
                yield from topic_checks.input_problems(
                    self._node, kind, topic, qos_profile_sensor_data
                )

    def _decode_dock(self, status: Any) -> DockContact:
        self._sees_dock = status.dock_visible
        return DockContact(status.is_docked)

    def _decode_hazards(self, vector: Any) -> Hazards:
        types = {detection.type for detection in vector.detections}
        return Hazards(frozenset(self._hazards[kind] for kind in types & self._hazards.keys()))

    def _failure(self, command: Dock | Undock, has_succeeded: bool, result: Any) -> str:
        is_done = has_succeeded and result.is_docked == isinstance(command, Dock)
        return "" if is_done else "the base gave up"

    def _rejection(self, command: Dock | Undock) -> str:
        if isinstance(command, Dock) and not self._sees_dock:
            return "the base does not see the dock; check its power, and its place in the scenario"
        return "the base rejects the goal"
