"""The node of a static sensor."""

from fleetsense.core.errors import InputError
from fleetsense.core.protocol import Message
from fleetsense.ros.fleet_node import WARNING_PERIOD
from fleetsense.ros.hosted_node import HostedNode


class StaticSensorNode(HostedNode):
    """The `static_sensor` node. It logs and drops a stimulus that is invalid."""

    def __init__(self) -> None:
        super().__init__("static_sensor")
        self.allow_drills()
        self.start()

    def deliver(self, message: Message) -> None:
        try:
            super().deliver(message)
        except InputError as error:
            text = f"Ignoring a stimulus: {error}"
            self.get_logger().warning(text, throttle_duration_sec=WARNING_PERIOD)
