"""Offers the simulated quantities on the topics that real sensors would use."""

from typing import Any

from fleetsense.core.message_numbers import steps_of
from fleetsense.measurements.settings import Quantity
from fleetsense.record.truth import GroundTruth
from fleetsense.ros.conversions import to_time
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.message_types import message_class
from fleetsense.ros.topics import RELIABLE
from fleetsense.sim.quantity import SimulatedSensors


class SensorPublishers:
    """The built-in world and Gazebo's both hand it their ground truth."""

    def __init__(self, node: FleetNode) -> None:
        self._quantities = node.scenario.everyone.measurements
        self._sensors = SimulatedSensors(node.scenario)
        self._outlets: dict[tuple[str, str], Any] = {}
        for quantity in self._quantities.values():
            if quantity.simulate is None:
                continue
            try:
                kind = type(_message(message_class(quantity.type), quantity, 0.0, 0.0))
            except (ValueError, AttributeError, IndexError, TypeError) as error:
                node.get_logger().error(f"{quantity.name} cannot be simulated: {error}")
                continue
            for host in quantity.measured_by:
                topic = quantity.topic_on(host)
                self._outlets[host, quantity.name] = node.create_publisher(kind, topic, RELIABLE)

    def publish(self, truth: GroundTruth, shift: float = 0.0) -> None:
        """`shift` is added to each stamp."""
        for host, sample in self._sensors.sample(truth):
            if (outlet := self._outlets.get((host, sample.quantity))) is not None:
                quantity = self._quantities[sample.quantity]
                outlet.publish(
                    _message(outlet.msg_type, quantity, truth.time + shift, sample.value)
                )


def _message(kind: Any, quantity: Quantity, time: float, value: float) -> Any:
    message = holder = kind()
    if hasattr(message, "header"):
        message.header.stamp = to_time(time)
    *path, (name, index) = steps_of(quantity.field)
    for step, entry in path:
        holder = getattr(holder, step) if entry is None else getattr(holder, step)[entry]
    values, number = getattr(holder, name), _as_declared(holder, name, value)
    if index is None:
        setattr(holder, name, number)
    elif index < len(values):
        values[index] = number
    else:
        setattr(holder, name, [number] * (index + 1))
    return message


def _as_declared(holder: Any, name: str, value: float) -> float:
    declared = holder.get_fields_and_field_types()[name].removeprefix("sequence<")
    if declared.startswith("bool"):
        return value >= 1 / 2
    for bits in (8, 16, 32, 64):
        for prefix, least in (("int", -(2 ** (bits - 1))), ("uint", 0)):
            if declared.startswith(f"{prefix}{bits}"):
                return int(min(max(round(value), least), least + 2**bits - 1))
    if not declared.startswith(("float", "double")):
        raise ValueError(f"'{name}' is not a number")
    return value
