"""Talks to a running fleet, for the command line."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.health import FleetHealth
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.ros.conversions import from_ros, ros_type
from fleetsense.ros.requests import Requests, Service
from fleetsense.ros.topics import TOPICS
from fleetsense.runner.isolation import (
    WAYS_OFF_LOOPBACK,
    loopback_environment,
    running_domains,
    shell_domain,
)

_SECONDS_FOR_HISTORY, _MOST_READS = 0.5, 6


def requests_to(domain: int | None, timeout: float) -> Requests:
    return Requests(partial(_call, domain=domain, timeout=timeout))


def fleet_status(domain: int | None, timeout: float) -> tuple[FleetHealth, list[EventStatus]]:
    """Every node's health, and the events that wait."""
    domain, events = _choose_domain(domain), dict[str, Any]()
    with node_in(domain) as node:
        topic = TOPICS[EventStatus]
        node.create_subscription(
            ros_type(EventStatus), topic.name, lambda e: events.update({e.id: e}), topic.qos
        )
        answer: Future[Any] = Future()
        name, qos = TOPICS[FleetHealth]
        node.create_subscription(ros_type(FleetHealth), name, answer.set_result, qos)
        rclpy.spin_until_future_complete(node, answer, timeout_sec=timeout)
        if not answer.done():
            raise FleetError(f"no sink answers in ROS domain {domain}; {_cure(domain)}")
        # Nothing marks the end of a latched history, so it is read until it runs dry. Its start
        # may come well after the sink's answer, as the dispatcher is discovered by itself.
        for _ in range(_MOST_READS):
            known = dict(events)
            rclpy.spin_until_future_complete(node, Future(), timeout_sec=_SECONDS_FOR_HISTORY)
            if events and known == events:
                break
        waiting = [from_ros(EventStatus, e) for e in events.values() if e.status == Status.PENDING]
        return from_ros(FleetHealth, answer.result()), waiting


def _cure(domain: int) -> str:
    others = [str(other) for other in running_domains() if other != domain]
    return f"runs here use --domain {' or '.join(others)}" if others else "start a fleet"


def _call(service: Service, request: Any, domain: int | None, timeout: float) -> Any:
    domain = _choose_domain(domain)
    with node_in(domain) as node:
        client: Any = node.create_client(service.type, service.name)
        if not client.wait_for_service(timeout):
            is_running = node.count_publishers(TOPICS[FleetHealth].name)
            cure = "the fleet there runs without one" if is_running else _cure(domain)
            raise FleetError(f"no {service.server} answers in ROS domain {domain}; {cure}")
        answer = client.call_async(request)
        rclpy.spin_until_future_complete(node, answer, timeout_sec=timeout)
        if not answer.done():
            raise FleetError("the fleet did not answer; it may have taken the request or not")
        return answer.result()


def _choose_domain(domain: int | None) -> int:
    """The one that was named, then the shell's, then that of the only run on this computer."""
    for named in (domain, shell_domain()):
        if named is not None:
            return named
    runs = running_domains()
    if len(runs) > 1:
        choices = " or ".join(map(str, runs))
        raise InputError(f"several fleets run here; choose one with --domain {choices}")
    return runs[0] if runs else 0


@contextmanager
def node_in(domain: int) -> Iterator[Node]:
    if domain in running_domains():
        for name in WAYS_OFF_LOOPBACK:
            os.environ.pop(name, None)
        os.environ.update(loopback_environment(domain))
    rclpy.init(args=[], domain_id=domain, signal_handler_options=SignalHandlerOptions.NO)
    node = Node(f"fleetsense_command_{os.getpid()}")
    try:
        yield node
    finally:
        node.destroy_node()
        rclpy.shutdown()
