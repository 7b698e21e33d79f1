"""Lets a node run for a robot that its scenario does not list."""

from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from fleetsense.core.settings import declared
from fleetsense.scenario import Scenario
from fleetsense.scenario.unlisted import START_POSE, with_unlisted


def as_unlisted(node: Node, scenario: Scenario, name: str) -> Scenario:
    """Every node of the robot reads `robots.*`, as the scenario has no entry to give them."""
    description = "X Y YAW on the map, for a robot that the scenario does not list."
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    pose: Any = node.declare_parameter(START_POSE, "", descriptor).value
    text = str(pose) if isinstance(pose, str | int | float) else " ".join(map(str, pose))
    values = {spec.name: _given(node, f"robots.{spec.name}") for spec in declared(scenario.robots)}
    return with_unlisted(scenario, name, text, {k: v for k, v in values.items() if v is not None})


def _given(node: Node, name: str) -> Any:
    """A parameter's value, if it has one. Declaring it is left to the node that offers it."""
    if node.has_parameter(name):
        return node.get_parameter(name).value
    value = node.declare_parameter(name, None, ParameterDescriptor(dynamic_typing=True)).value
    node.undeclare_parameter(name)
    return value
