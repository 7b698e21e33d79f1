"""The node that takes a host's readings, and gets them to the base."""

from dataclasses import replace
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from fleetsense.core.names import namespace_of
from fleetsense.core.protocol import Message
from fleetsense.core.state import SensorTrouble
from fleetsense.measurements.logger import Logger
from fleetsense.measurements.messages import Sample
from fleetsense.record.readings_spool import FileSpool
from fleetsense.ros import conversions
from fleetsense.ros.drivers.sensor_feed import SensorFeed
from fleetsense.ros.hosted_node import HostedNode
from fleetsense.ros.topics import DIAGNOSTICS, RELIABLE

_DIAGNOSTICS_PERIOD = 3.0


class LoggerNode(HostedNode):
    """The `logger` node."""

    def __init__(self) -> None:
        super().__init__("logger")
        name = f"{self.context.get_domain_id()}-{namespace_of(self.host)}-spool.sqlite"
        description = "The SQLite file in which readings wait across a restart."
        path = Path(self.parameter("spool", str(self.state_file(name)), description))
        self._spool = FileSpool(path.expanduser(), self.get_logger().warning)
        self._protocol: Logger = self.build(spool=self._spool)
        self._trouble = ""
        self._diagnostics = self.create_publisher(DiagnosticArray, DIAGNOSTICS, RELIABLE)
        self.drive(self._protocol, self.host)
        self._feed = SensorFeed(self, self.scenario.quantities_of(self.host), self._take)
        self.every_real(_DIAGNOSTICS_PERIOD, self._publish_diagnostics)

    def send(self, message: Message) -> None:
        super().send(message)
        if isinstance(message, SensorTrouble):
            if message.trouble:
                self.get_logger().warning(message.trouble)
            elif self._trouble:
                self.get_logger().info("The measurements are in order again")
            self._trouble = message.trouble

    def _take(self, message: Message) -> None:
        """A robot's logger learns from its poses how its stamps differ from the fleet's time."""
        is_static = self.host in self.scenario.sensor_places
        if is_static and isinstance(message, Sample) and message.time is not None:
            message = replace(message, time=message.time + round(self.now - self.ros_time, 2))
        self.deliver(message)

    def close(self) -> None:
        self._protocol.backlog.save()
        self._spool.close()
        self._feed.close()

    def _publish_diagnostics(self) -> None:
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if self._trouble else DiagnosticStatus.OK,
            name=f"fleetsense: {self.host} measurements",
            message=self._trouble or "in order",
            hardware_id=self.host,
        )
        header = conversions.header(self.ros_time, "")
        self._diagnostics.publish(DiagnosticArray(header=header, status=[status]))
