"""Publishes a bag on ROS, with /clock."""

import importlib
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock

from fleetsense.record.bag_reader import Bag, RecordedTopic
from fleetsense.ros.conversions import to_time
from fleetsense.ros.process_clock import CLOCK_TOPIC
from fleetsense.ros.roll_call import RollCall
from fleetsense.ros.topics import RELIABLE
from fleetsense.study.mending import CLOCK_SET

# Real seconds.
_DISCOVERY = 1.0
_LONGEST_START = 30.0
_CLOCK_PERIOD = 0.025


def play(
    node: Node, bag: Bag, rate: float, tell: Callable[[str], None], awaited: list[str]
) -> None:
    """It gives the awaited nodes some time to start."""
    publishers = {}
    for topic, connection in bag.topics.items():
        if topic == CLOCK_TOPIC:
            continue
        if (message_type := _installed(connection.msgtype)) is None:
            tell(f"{topic} is skipped: {connection.msgtype} is not installed")
        else:
            publishers[topic] = node.create_publisher(message_type, topic, _qos(connection))
    clock = node.create_publisher(Clock, CLOCK_TOPIC, RELIABLE)
    roll_call = RollCall(node, awaited, _LONGEST_START)
    while not roll_call.is_over():
        rclpy.spin_once(node, timeout_sec=_CLOCK_PERIOD)
    # For other programs, such as RViz.
    time.sleep(_DISCOVERY)

    start, began, told = None, time.monotonic(), -1.0
    for connection, due, data in bag.raw(publishers):
        if start is None or due - told > CLOCK_SET:
            start, began = due, time.monotonic()
        while told < due:
            now = min(due, start + (time.monotonic() - began) * rate)
            if now > told:
                told = now
                clock.publish(Clock(clock=to_time(now)))
            time.sleep(min(_CLOCK_PERIOD, (due - now) / rate))
        publishers[connection.topic].publish(data)
    # The last messages are still on their way.
    time.sleep(_DISCOVERY)


def _installed(name: str) -> Any:
    package, _, kind = name.partition("/msg/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError, ValueError, TypeError):
        return None


def _qos(topic: RecordedTopic) -> QoSProfile:
    """Reliable suits every subscriber."""
    if topic.latched_depth:
        return QoSProfile(depth=topic.latched_depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    return QoSProfile(depth=100)
