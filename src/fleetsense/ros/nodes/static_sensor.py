"""The node of a static sensor."""

from fleetsense.core.errors import InputError
from fleetsense.core.protocol import Message
from fleetsense.ros.fleet_node import WARNING_PERIOD
from fleetsense.ros.protocol_node import ProtocolNode


class StaticSensorNode(ProtocolNode):
    def __init__(self) -> None:
        super().__init__("static_sensor", "sensors", "schedule", "allocate")
        name = self.own_host("static sensor", self.scenario.sensor_places)
        self.allow_drills()
        self.drive(self.scenario.make_static_sensor(name), name)

    def deliver(self, message: Message) -> None:
        try:
            super().deliver(message)
        except InputError as error:
            text = f"Ignoring a stimulus: {error}"
            self.get_logger().warning(text, throttle_duration_sec=WARNING_PERIOD)
