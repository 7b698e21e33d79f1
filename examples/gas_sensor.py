"""A sensor node: when the reading on `gas` passes a limit, it calls a robot to its place.

While a fleet runs: python examples/gas_sensor.py --ros-args -p x:=2.0 -p y:=3.0 -p limit:=2.5
"""

from contextlib import suppress
from typing import Any

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64

from fleetsense import FleetClient, FleetError

ALL_CLEAR = 0.8
"""Of the limit. A reading that hovers round the limit must not raise an event each time."""


class GasSensor(Node):
    def __init__(self, fleet: FleetClient) -> None:
        super().__init__("gas_sensor")
        self.fleet, self.has_reported = fleet, False
        self.x, self.y, self.limit = (self.number(name) for name in ("x", "y", "limit"))
        self.create_subscription(Float64, "gas", self.on_reading, qos_profile_sensor_data)

    def number(self, name: str) -> float:
        parameter: Any = self.declare_parameter(name, 1.0)
        return float(parameter.value)

    def on_reading(self, reading: Float64) -> None:
        if reading.data < ALL_CLEAR * self.limit:
            self.has_reported = False
        elif reading.data > self.limit and not self.has_reported:
            try:
                event_id = self.fleet.raise_event(self.x, self.y, stay=5, priority=1)
            except FleetError as error:
                # The next reading tries again.
                self.get_logger().error(str(error), throttle_duration_sec=10)
                return
            self.has_reported = True
            self.get_logger().info(f"Gas at {reading.data:g}: raised event {event_id}")


def main() -> None:
    with FleetClient() as fleet, suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.init(domain_id=fleet.domain)
        sensor = GasSensor(fleet)
        # On a signal, rclpy wakes `spin` before it shuts down, and `spin` can fall asleep for good.
        while rclpy.ok():
            rclpy.spin_once(sensor, timeout_sec=0.5)


if __name__ == "__main__":
    main()
