"""The base's mapper, with its store, its webhooks, and the service that exports readings."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from fleetsense_ros.srv import GetReadings

from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.protocol import BASE, Message
from fleetsense.measurements.mapper import Mapper
from fleetsense.measurements.messages import Alert, EventRequest
from fleetsense.record.readings_store import ReadingsStore
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import WARNING_PERIOD
from fleetsense.ros.hosted_node import HostedNode
from fleetsense.ros.requests import RAISE, RAISE_WITH_NEEDS, Service, event_request, service_for
from fleetsense.ros.topics import DIAGNOSTICS, GET_READINGS, RELIABLE
from fleetsense.view.webhook import Webhooks

_CHECK_PERIOD = 1.0


class MapperNode(HostedNode):
    """The `mapper` node."""

    def __init__(self) -> None:
        super().__init__("mapper")
        if not self.scenario.measurements:
            cure = "add some, such as measurements: {gas: {topic: gas}}"
            raise InputError(f"{self.scenario.path}: has no measurements; {cure}")
        usual = self.state_file(f"{self.context.get_domain_id()}-readings.sqlite")
        description = "The SQLite file that keeps the readings and the alerts."
        path = Path(self.parameter("store", str(usual), description))
        self._store = ReadingsStore(
            path.expanduser(), self.scenario.records.most_store_bytes, self.get_logger().warning
        )
        try:
            self._mapper: Mapper = self.build(store=self._store)
            self.get_logger().info(f"The store {path} holds {len(self._store)} readings")
        except FleetError as error:
            raise InputError(str(error)) from error
        self._webhooks = Webhooks(is_simulated=bool(self.get_parameter("use_sim_time").value))
        self._posted: set[str] = set()
        self._webhook_problem = ""
        self._dispatchers: dict[Service, Any] = {
            service: self.create_client(service.type, service.name)
            for service in (RAISE, RAISE_WITH_NEEDS)
        }
        self._asked: dict[str, Any] = {}
        self._diagnostics = self.create_publisher(DiagnosticArray, DIAGNOSTICS, RELIABLE)
        self.drive(self._mapper, BASE)
        self.create_service(GetReadings, GET_READINGS, self._on_export)
        self.every_real(_CHECK_PERIOD, self._check)
        self._announce()

    def send(self, message: Message) -> None:
        if isinstance(message, EventRequest):
            self._request(message)
            return
        super().send(message)
        if isinstance(message, Alert):
            if message.active:
                self.get_logger().warning(f"Alert {message.event_id}: {message.text}")
            else:
                self.get_logger().info(f"Alert {message.event_id} has ended")
            self._announce()

    def close(self) -> None:
        self._webhooks.close()
        self._follow_webhooks()
        self._store.close()

    def _request(self, request: EventRequest) -> None:
        dispatcher = self._dispatchers[service_for(request)]
        if (earlier := self._asked.pop(request.id, None)) is not None:
            dispatcher.remove_pending_request(earlier)
        if dispatcher.service_is_ready():
            self._asked[request.id] = dispatcher.call_async(event_request(request))
            self._asked[request.id].add_done_callback(self._on_answer)

    def _on_answer(self, future: Any) -> None:
        if (answer := future.result()) is not None:
            self._asked.pop(answer.id, None)
            if not answer.accepted:
                self.get_logger().warning(f"Event {answer.id} was refused: {answer.reason}")
            self._mapper.answer(answer.id, answer.reason)

    def _announce(self) -> None:
        try:
            alerts = self._store.unannounced()
        except FleetError as error:
            self.get_logger().error(str(error))
            return
        for alert in alerts:
            if alert.event_id not in self._posted:
                self._posted.add(alert.event_id)
                quantity = self.scenario.measurements.get(alert.quantity)
                if quantity and quantity.alert and quantity.alert.webhook:
                    self._webhooks.post(quantity.alert.webhook, alert)
                else:
                    self._note_as_announced(alert.event_id)

    def _follow_webhooks(self) -> None:
        for event_id, problem, is_final in self._webhooks.outcomes():
            self._webhook_problem = ""
            if problem:
                then = "giving up" if is_final else "trying again"
                self._webhook_problem = f"the webhook did not take {event_id}: {problem}; {then}"
                self.get_logger().warning(self._webhook_problem)
            if is_final:
                self._note_as_announced(event_id)

    def _note_as_announced(self, event_id: str) -> None:
        # At worst it is announced once more after a restart.
        with suppress(FleetError):
            self._store.mark_announced(event_id)

    def _on_export(self, request: Any, response: Any) -> Any:
        known = ("", *self.scenario.measurements)
        try:
            if request.quantity not in known:
                raise FleetError(f"the fleet measures only {', '.join(known[1:])}")
            readings, response.last = self._store.page(request.after, request.quantity)
            response.readings = list(map(conversions.to_ros, readings))
            response.more = response.last < len(self._store)
        except FleetError as error:
            response.error = str(error)
        return response

    def _check(self) -> None:
        self._follow_webhooks()
        level = DiagnosticStatus.WARN if self._webhook_problem else DiagnosticStatus.OK
        if problem := self._mapper.problem:
            self.get_logger().error(problem, throttle_duration_sec=WARNING_PERIOD)
        left_out = [
            KeyValue(key=f"{host} {name}: left off the map as {reason}", value=str(count))
            for name, live in self._mapper.maps.items()
            for (host, reason), count in live.left_out.items()
        ]
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if problem else level,
            name="fleetsense: mapper",
            message=problem or self._webhook_problem or "in order",
            hardware_id=BASE,
            values=left_out,
        )
        header = conversions.header(self.ros_time, "")
        self._diagnostics.publish(DiagnosticArray(header=header, status=[status]))
