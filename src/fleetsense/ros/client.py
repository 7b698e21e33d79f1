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
from fleetsense.ros.conversions import from_ros, ros_type
from fleetsense.ros.isolation import (
    WAYS_OFF_LOOPBACK,
    loopback_environment,
    running_domains,
    shell_domain,
)
from fleetsense.ros.requests import Requests, Service
from fleetsense.ros.topics import TOPICS


def requests_to(domain: int | None, timeout: float) -> Requests:
    return Requests(partial(_call, domain=domain, timeout=timeout))


def fleet_health(domain: int | None, timeout: float) -> FleetHealth:
    domain = _choose_domain(domain)
    with node_in(domain) as node:
        answer: Future[Any] = Future()
        name, qos = TOPICS[FleetHealth]
        node.create_subscription(ros_type(FleetHealth), name, answer.set_result, qos)
        rclpy.spin_until_future_complete(node, answer, timeout_sec=timeout)
        if not answer.done():
            raise FleetError(f"no sink answers in ROS domain {domain}; {_cure(domain)}")
        return from_ros(FleetHealth, answer.result())


def _cure(domain: int) -> str:
    others = [str(other) for other in running_domains() if other != domain]
    return f"runs here use --domain {' or '.join(others)}" if others else "start a fleet"


def _call(service: Service, request: Any, domain: int | None, timeout: float) -> Any:
    domain = _choose_domain(domain)
    with node_in(domain) as node:
        client: Any = node.create_client(service.type, service.name)
        if not client.wait_for_service(timeout):
            raise FleetError(f"no {service.server} answers in ROS domain {domain}; {_cure(domain)}")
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
