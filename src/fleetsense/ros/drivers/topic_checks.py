"""Finds the mismatches that ROS leaves silent: wrong types, wrong QoS, and topics with one end."""

import os
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from diagnostic_msgs.msg import KeyValue
from rclpy.node import Node, NodeNameNonExistentError
from rclpy.qos import QoSCompatibility, QoSProfile, qos_check_compatible

from fleetsense.ros.conversions import type_name
from fleetsense.ros.process_clock import CLOCK_TOPIC

_DISCOVERY_VARIABLES = (
    "RMW_IMPLEMENTATION",
    "ROS_AUTOMATIC_DISCOVERY_RANGE",
    "ROS_DISCOVERY_SERVER",
    "ROS_STATIC_PEERS",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
_SCAN = "sensor_msgs/msg/LaserScan"


def discovery_settings(node: Node) -> list[Any]:
    """What must agree among the hosts before they can find each other."""
    settings = {"ROS_DOMAIN_ID": str(node.context.get_domain_id())}
    settings |= {name: os.environ[name] for name in _DISCOVERY_VARIABLES if name in os.environ}
    return [KeyValue(key=key, value=value) for key, value in settings.items()]


def input_problems(node: Node, kind: Any, topic: str, qos: QoSProfile) -> Iterator[str]:
    name = node.resolve_topic_name(topic)
    publishers = node.get_publishers_info_by_topic(name)
    typed = [end for end in publishers if end.topic_type == type_name(kind)]
    if not publishers:
        yield f"nothing publishes {name}"
    elif not typed:
        yield f"{name} is {publishers[0].topic_type}, not {type_name(kind)}"
    elif not any(_match(end.qos_profile, qos) for end in typed):
        yield f"the QoS of {name} does not match: {_policies(qos)} is needed"


def command_problems(node: Node, kind: Any, topic: str, qos: QoSProfile) -> Iterator[str]:
    name = node.resolve_topic_name(topic)
    bases = [end for end in node.get_subscriptions_info_by_topic(name) if end.node_name != "brake"]
    others = [end for end in bases if end.topic_type != type_name(kind)]
    if not bases:
        yield f"nothing subscribes to {name}"
    elif others:
        wanted = others[0].topic_type.rpartition("/")[2]
        cure = f"set robots.stamped_cmd_vel to {str(wanted == 'TwistStamped').lower()}"
        yield f"{others[0].node_name} takes {wanted} on {name}, not {kind.__name__}; {cure}"
    elif not any(_match(qos, end.qos_profile) for end in bases):
        yield f"the QoS of {name} does not match: {_policies(qos)} is offered"


def clock_problems(node: Node) -> Iterator[str]:
    count = node.count_publishers(CLOCK_TOPIC)
    if count != 1 and node.get_parameter("use_sim_time").value:
        yield f"{CLOCK_TOPIC} has {count} publishers; simulated time needs exactly one"


def costmap_problems(node: Node) -> Iterator[str]:
    """A costmap whose scan topic lacks the namespace sees no obstacle, and says nothing."""
    own = f"{node.get_namespace()}/"
    for name, namespace in node.get_node_names_and_namespaces():
        if name.endswith("costmap") and f"{namespace}/".startswith(own):
            with suppress(NodeNameNonExistentError):
                for topic, types in node.get_subscriber_names_and_types_by_node(name, namespace):
                    if _SCAN in types and not node.count_publishers(topic):
                        yield f"{name} is blind: nothing publishes {topic}"


def _match(offered: QoSProfile, requested: QoSProfile) -> bool:
    """Compares reliability and durability only: distributions report the rest differently."""
    ends = (
        QoSProfile(depth=1, reliability=end.reliability, durability=end.durability)
        for end in (offered, requested)
    )
    return bool(qos_check_compatible(*ends)[0] != QoSCompatibility.ERROR)


def _policies(qos: QoSProfile) -> str:
    return f"{qos.reliability.name} and {qos.durability.name}".lower().replace("_", " ")
