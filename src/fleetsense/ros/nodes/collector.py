"""The collector, which stores captures, and its two services."""

from pathlib import Path
from typing import Any

from fleetsense_ros.srv import GetCaptures, RequestCaptures

from fleetsense.captures.collector import Collector
from fleetsense.captures.settings import COLLECTOR
from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.protocol import BASE, Message
from fleetsense.record.capture_file import CaptureFile
from fleetsense.ros.conversions import to_ros
from fleetsense.ros.fleet_node import WARNING_PERIOD
from fleetsense.ros.hosted_node import HostedNode
from fleetsense.ros.topics import GET_CAPTURES, REQUEST_CAPTURES


class CollectorNode(HostedNode):
    """The `collector` node."""

    def __init__(self) -> None:
        super().__init__(COLLECTOR)
        default = self.state_file(f"{self.context.get_domain_id()}-captures.sqlite")
        path = self.parameter("store", str(default), "The SQLite file that keeps the captures.")
        self._store = CaptureFile(
            Path(path).expanduser(),
            self.scenario.records.most_store_bytes,
            self.get_logger().warning,
        )
        self.get_logger().info(f"Captures are kept in {path}")
        self._collector: Collector = self.build(store=self._store)
        self.drive(self._collector, BASE)
        self.create_service(RequestCaptures, REQUEST_CAPTURES, self._on_request)
        self.create_service(GetCaptures, GET_CAPTURES, self._on_get)

    def close(self) -> None:
        self._store.close()

    def deliver(self, message: Message) -> None:
        try:
            super().deliver(message)
        except FleetError as error:
            self.get_logger().error(str(error), throttle_duration_sec=WARNING_PERIOD)

    def _on_request(self, request: Any, response: Any) -> Any:
        try:
            response.event_id = self._collector.request(request.event_id, request.names)
            response.accepted = True
        except (FleetError, InputError) as error:
            response.reason = str(error)
        return response

    def _on_get(self, request: Any, response: Any) -> Any:
        captures, response.last = self._store.page(request.event_id, request.after)
        response.captures = list(map(to_ros, captures))
        return response
