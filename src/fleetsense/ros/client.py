"""Talks to a running fleet, for the command line."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from fleetsense_ros.srv import CancelEvent, RaiseEvent, SetMission
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.health import FleetHealth
from fleetsense.dispatch.messages import Stimulus
from fleetsense.missions.messages import Mission, MissionStatus
from fleetsense.ros.conversions import from_ros, ros_type, to_duration, to_point, to_ros
from fleetsense.ros.isolation import (
    WAYS_OFF_LOOPBACK,
    loopback_environment,
    running_domains,
    shell_domain,
)
from fleetsense.ros.topics import CANCEL_EVENT, RAISE_EVENT, SET_MISSION, TOPICS


def raise_event(event: Stimulus, domain: int | None, timeout: float) -> tuple[bool, str, str]:
    """Whether the event was accepted, its id, and the reason if it was not."""
    request = RaiseEvent.Request(
        id=event.id,
        position=to_point(event.position),
        stay=to_duration(event.stay),
        priority=event.priority,
        deadline=to_duration(event.deadline),
    )
    answer = _call(RaiseEvent, RAISE_EVENT, request, domain, timeout)
    return answer.accepted, answer.id, answer.reason


def cancel_event(event_id: str, domain: int | None, timeout: float) -> tuple[bool, str]:
    """Whether the event is cancelled, and the reason if it is not."""
    answer = _call(CancelEvent, CANCEL_EVENT, CancelEvent.Request(id=event_id), domain, timeout)
    return answer.cancelled, answer.reason


def set_mission(mission: Mission, domain: int | None, timeout: float) -> MissionStatus:
    request = SetMission.Request(mission=to_ros(mission))
    answer = _call(SetMission, SET_MISSION, request, domain, timeout)
    if not answer.accepted:
        raise FleetError(f"the mission was refused: {answer.reason}")
    return from_ros(MissionStatus, answer.status)


def fleet_health(domain: int | None, timeout: float) -> FleetHealth:
    domain = _choose_domain(domain)
    with _node(domain) as node:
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


def _call(service: Any, name: str, request: Any, domain: int | None, timeout: float) -> Any:
    domain = _choose_domain(domain)
    with _node(domain) as node:
        client: Any = node.create_client(service, name)
        if not client.wait_for_service(timeout):
            who = "planner for static sensors" if name == SET_MISSION else "dispatcher"
            raise FleetError(f"no {who} answers in ROS domain {domain}; {_cure(domain)}")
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
def _node(domain: int) -> Iterator[Node]:
    if domain in running_domains():
        for name in WAYS_OFF_LOOPBACK:
            os.environ.pop(name, None)
        os.environ.update(loopback_environment(domain))
    rclpy.init(args=[], domain_id=domain, signal_handler_options=SignalHandlerOptions.NO)
    node = Node(f"fleetsense_event_{os.getpid()}")
    try:
        yield node
    finally:
        node.destroy_node()
        rclpy.shutdown()
