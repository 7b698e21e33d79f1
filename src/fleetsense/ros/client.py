"""A connection to a running fleet from a program that is no part of it."""

import os
import secrets
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from fleetsense.core.errors import FleetError
from fleetsense.core.geometry import Pose
from fleetsense.core.health import FleetHealth
from fleetsense.core.protocol import Message
from fleetsense.ros.conversions import from_ros, ros_type
from fleetsense.ros.pose_request import PoseRequest
from fleetsense.ros.requests import SERVICES, Requests, Service, dispatcher_ping, is_repeatable
from fleetsense.ros.topics import TOPICS
from fleetsense.runner.isolation import applied, running_domains, settings_of_run

_SPIN_PERIOD, _ANSWER_PERIOD = 0.1, 0.005
_REPEAT_PERIOD = 2.0


class Connection:
    """It has a ROS context and a thread of its own, so it leaves the program's rclpy alone."""

    def __init__(
        self,
        domain: int,
        timeout: float,
        kinds: Collection[type[Message]],
        on_message: Callable[[Message], None],
    ) -> None:
        self.requests = Requests(self._call)
        self._domain, self._timeout, self._on_message = domain, timeout, on_message
        self._pose_requests: dict[str, PoseRequest] = {}
        self._context = Context()
        with _environment_for(domain):
            self._context.init(args=[], domain_id=domain, initialize_logging=False)
            self._node = Node(
                f"fleetsense_client_{secrets.token_hex(4)}",
                context=self._context,
                enable_rosout=False,
                start_parameter_services=False,
            )
        self._clients: dict[Service, Any] = {
            service: self._node.create_client(service.type, service.name) for service in SERVICES
        }
        for kind in kinds:
            name, qos = TOPICS[kind]
            self._node.create_subscription(ros_type(kind), name, partial(self._hear, kind), qos)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._spin, name="fleetsense client", daemon=True)
        self._thread.start()

    @property
    def is_shut_down(self) -> bool:
        return not self._context.ok()

    def is_published(self, kind: type[Message]) -> bool:
        with self._despite_a_shutdown():
            if self._context.ok():
                return bool(self._node.count_publishers(TOPICS[kind].name))
        raise FleetError("a signal has shut ROS down in this program")

    def give_pose(self, robot: str, pose: Pose) -> Pose:
        if robot not in self._pose_requests:
            self._pose_requests[robot] = PoseRequest(self._node, robot)
        return self._pose_requests[robot].give(pose, self._timeout)

    def no_answer_from(self, server: str) -> FleetError:
        others = [str(other) for other in running_domains() if other != self._domain]
        cure = f"runs here use --domain {' or '.join(others)}" if others else "start a fleet"
        if server != "sink" and self.is_published(FleetHealth):
            cure = "the fleet there runs without one"
        return FleetError(f"no {server} answers in ROS domain {self._domain}; {cure}")

    def close(self) -> None:
        self._closing.set()
        with self._despite_a_shutdown():
            self._executor.wake()
        self._thread.join()
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()

    def _spin(self) -> None:
        with self._despite_a_shutdown():
            while not self._closing.is_set() and self._context.ok():
                self._executor.spin_once(timeout_sec=_SPIN_PERIOD)

    @contextmanager
    def _despite_a_shutdown(self) -> Iterator[None]:
        """Once the program has called `rclpy.init`, a signal shuts every context down."""
        try:
            yield
        except Exception:
            if self._context.ok():
                raise

    def _hear(self, kind: type[Message], raw: Any) -> None:
        # The nodes drop a message with NaN too, and they report it.
        with suppress(ValueError):
            self._on_message(from_ros(kind, raw))

    def _call(self, service: Service, request: Any) -> Any:
        """It works after Ctrl-C too, when a program may want to stop the fleet."""
        repeats, is_sent = is_repeatable(service, request), False
        with self._despite_a_shutdown():
            client = self._clients[service]
            if not self._context.ok() or not client.wait_for_service(self._timeout):
                raise self.no_answer_from(service.server)
            if not repeats and self._ask(*dispatcher_ping(), repeats=True) is None:
                raise self.no_answer_from(service.server)
            is_sent = True
            if (answer := self._ask(service, request, repeats)) is not None:
                return answer
        if self._context.ok() or (is_sent and not repeats):
            raise FleetError("the fleet did not answer; it may have taken the request or not")
        with closing(Connection(self._domain, self._timeout, (), self._on_message)) as fresh:
            return fresh._call(service, request)

    def _ask(self, service: Service, request: Any, repeats: bool) -> Any:
        """None without an answer. DDS still offers a killed server for a while."""
        client = self._clients[service]
        futures: list[Any] = []
        began = time.monotonic()
        try:
            while self._context.ok() and (waited := time.monotonic() - began) < self._timeout:
                if not futures or (repeats and waited >= len(futures) * _REPEAT_PERIOD):
                    futures.append(client.call_async(request))
                time.sleep(_ANSWER_PERIOD)
                if answered := [future for future in futures if future.done()]:
                    return answered[0].result()
            return None
        finally:
            for future in futures:
                client.remove_pending_request(future)


@contextmanager
def node_in(domain: int) -> Iterator[Node]:
    with _environment_for(domain):
        rclpy.init(args=[], domain_id=domain, signal_handler_options=SignalHandlerOptions.NO)
        node = Node(f"fleetsense_command_{os.getpid()}")
    try:
        yield node
    finally:
        node.destroy_node()
        rclpy.shutdown()


@contextmanager
def _environment_for(domain: int) -> Iterator[None]:
    """A run on this computer is on loopback. DDS reads its settings as the first node is made."""
    settings, loaded = settings_of_run(domain), rclpy.get_rmw_implementation_identifier()
    if (wanted := settings.get("RMW_IMPLEMENTATION", loaded)) != loaded:
        raise FleetError(
            f"the run in ROS domain {domain} uses {wanted}, and this program has already loaded "
            f"{loaded}; start the program with RMW_IMPLEMENTATION={wanted}"
        )
    with applied(settings):
        yield
