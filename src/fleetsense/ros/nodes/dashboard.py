"""Serves the dashboard: it follows the fleet's topics, and passes the operator's commands on."""

import threading
import time
from concurrent.futures import Future
from concurrent.futures import TimeoutError as NoAnswerError
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any

from fleetsense.building.closures import closure_of
from fleetsense.building.messages import Closure
from fleetsense.core.errors import FleetError
from fleetsense.core.membership import MemberState
from fleetsense.core.protocol import Message
from fleetsense.core.state import RobotState
from fleetsense.dispatch.messages import Stimulus
from fleetsense.measurements.messages import Alert, Readings
from fleetsense.missions.messages import Mission
from fleetsense.monitor.watchdog.messages import BaseHealth
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.requests import SERVICES, Requests, Service
from fleetsense.view import closures, replies, roster
from fleetsense.view.address import DEFAULT_ADDRESS, TOKEN_VARIABLE, Address
from fleetsense.view.findings import Findings
from fleetsense.view.live import LiveState
from fleetsense.view.live_figures import LiveFigures
from fleetsense.view.live_findings import LiveFindings
from fleetsense.view.pages import scene
from fleetsense.view.server import Command, Dashboard

# Real seconds.
_COMMAND_PERIOD = 0.1
_PATIENCE = 15.0


class DashboardNode(FleetNode):
    """The `dashboard` node."""

    def __init__(self) -> None:
        super().__init__("dashboard")
        text = self.parameter("address", DEFAULT_ADDRESS, "The HOST:PORT that it listens on.")
        address = Address.parse(text)
        self._state, self._lock = LiveState(self.scenario), threading.Lock()
        self._heard_at = time.monotonic()
        self._figures = LiveFigures(self.now)
        for kind in (
            *LiveState.listens,
            *((Readings, Alert) if self.scenario.measurements else ()),
        ):
            self.follow(kind, self._see)
        self._findings = LiveFindings(self.scenario)
        for finding in Findings.listens if self.scenario.collects else ():
            self.follow(finding, self._findings.see)
        self.follow_robots(lambda name, state: self._see(state, name))

        self._clients_by_service: dict[Service, Any] = {
            s: self.create_client(s.type, s.name) for s in SERVICES
        }
        # rclpy is used from its own thread alone.
        self._calls: SimpleQueue[tuple[Service, Any, Future[Any]]] = SimpleQueue()
        self.every_real(_COMMAND_PERIOD, self._send_calls)
        self._server = Dashboard(
            address,
            scene(self.scenario),
            self._frame,
            _commands(Requests(self._call)),
            self._findings.documents,
            self._metrics,
        )
        secret = f"#token=${TOKEN_VARIABLE}" if address.token else ""
        with suppress(OSError):
            print(f"Dashboard: {self._server.url}{secret}", flush=True)

    def close(self) -> None:
        self._server.close()

    def _see(self, message: Message, robot: str = "") -> None:
        with self._lock:
            self._heard_at = time.monotonic()
            if isinstance(message, RobotState):
                self._state.see_robot(robot, message)
                self._figures.see_robot(robot, message)
            else:
                self._state.see(message)
                self._figures.see(message)

    def _frame(self) -> dict[str, Any]:
        with self._lock:
            silence = time.monotonic() - self._heard_at
            frame = self._state.frame(self.now, 0.0) | {"silence": silence}
            frame["watchdogSilence"] = self._figures.age_of(BaseHealth)
        return frame | self._findings.frame(0.0)

    def _metrics(self) -> bytes:
        try:
            # Here, so that only a fleet that is scraped pays for the library.
            from fleetsense.view.metrics import metrics_page
        except ModuleNotFoundError as error:
            cure = "sudo apt install python3-prometheus-client"
            raise FleetError(f"{error.name} is missing; {cure}") from error
        with self._lock:
            return metrics_page(self._figures, self.scenario, self.now)

    def _call(self, service: Service, request: Any) -> Any:
        answer: Future[Any] = Future()
        self._calls.put((service, request, answer))
        try:
            return answer.result(_PATIENCE)
        except NoAnswerError as error:
            raise FleetError(
                "the fleet did not answer; it may have taken the request or not"
            ) from error

    def _send_calls(self) -> None:
        while not self._calls.empty():
            service, request, answer = self._calls.get()
            client: Any = self._clients_by_service[service]
            if client.service_is_ready():
                client.call_async(request).add_done_callback(partial(_pass_on, answer))
            else:
                answer.set_exception(FleetError(f"no {service.server} answers"))


def _pass_on(answer: "Future[Any]", done: Any) -> None:
    answer.set_result(done.result())


def _commands(requests: Requests) -> dict[str, Command]:
    def event(body: dict[str, Any]) -> str:
        position, stay = (float(body["x"]), float(body["y"])), float(body.get("stay", 0))
        needs = tuple(map(str, body.get("needs", ())))
        stimulus = Stimulus("", position, stay, int(body.get("priority", 0)), needs=needs)
        captures = list(map(str, body.get("captures", ())))
        return replies.accepted(requests.raise_event(stimulus, captures))

    def mission(body: dict[str, Any]) -> str:
        points = tuple((float(x), float(y)) for x, y in body.get("points", ()))
        asked = Mission(
            id=str(body["id"]),
            lifetime=float(body.get("lifetime", 0)),
            points=points,
            probability=float(body.get("probability", 0.9)),
        )
        return replies.replanned(requests.set_mission(asked))

    def cancel(body: dict[str, Any]) -> str:
        requests.cancel(str(body["id"]))
        return replies.cancelled(str(body["id"]))

    def close(body: dict[str, Any]) -> str:
        return closures.closed(requests.set_closure(closure_of("", body["corners"])))

    def lift(body: dict[str, Any]) -> str:
        return closures.lifted(requests.set_closure(Closure(str(body["id"]), ())))

    def member(body: dict[str, Any]) -> str:
        robot, state = str(body["robot"]), MemberState(body["state"])
        requests.set_member(robot, state)
        return roster.changed(robot, state)

    def stop(body: dict[str, Any]) -> str:
        # Anything but a plain false stops the fleet.
        is_stopped = body["stopped"] is not False
        requests.stop(is_stopped)
        return replies.stopped(is_stopped)

    return {
        "event": event,
        "mission": mission,
        "cancel": cancel,
        "close": close,
        "lift": lift,
        "member": member,
        "stop": stop,
    }
