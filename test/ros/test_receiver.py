"""What a node takes of the packets that reach it as bytes."""

import math
import struct

import numpy as np
import pytest
from rclpy.serialization import serialize_message

from fleetsense.core.protocol import Packet
from fleetsense.core.radio import Links, RadioSettings
from fleetsense.monitor.messages import UplinkAck
from fleetsense.robot.messages import Intent, Urgency
from fleetsense.ros.conversions import ros_type, to_point, to_ros
from fleetsense.ros.receiver import Receiver, origin_of
from fleetsense.ros.topics import TOPICS

pytestmark = pytest.mark.ros


def sent(packet, x):
    raw = to_ros(packet)
    raw.sent_from = to_point((x, 0.0))
    return serialize_message(raw)


def intent_at(x, sender="robot2"):
    return Intent(sender, (x, 0.0), 0.0, 0.2, (), Urgency.POST, sender, 0, False, False, False)


def hear(receiver, intent, now=0.1):
    return receiver.take(Intent, sent(intent, intent.position[0]), now)


def test_every_packet_begins_with_its_sender_and_place():
    for kind in (kind for kind in TOPICS if issubclass(kind, Packet)):
        for name in ("", "wärme", *("robot6789"[:length] for length in range(1, 10))):
            raw = ros_type(kind)(sender=name, sent_from=to_point((1.5, -2.0)))
            assert origin_of(serialize_message(raw)) == (name, (1.5, -2.0)), kind
    big_endian = bytes(4) + struct.pack(">I2s2xddd", 2, b"a", 1.5, -2.0, 0.0)
    assert origin_of(big_endian) == ("a", (1.5, -2.0))


@pytest.mark.parametrize("kept", [0, 6, 20, 50])
def test_a_packet_that_is_cut_short_is_refused(kept):
    with pytest.raises(ValueError, match=r"cut short|no Intent"):
        Receiver("robot1", (0.0, 0.0), math.inf, None).take(Intent, sent(intent_at(1), 1)[:kept], 0)


def test_a_far_robots_last_intent_arrives_within_a_second_and_never_after_a_newer_one():
    receiver = Receiver("robot1", (0.0, 0.0), math.inf, None)
    assert not list(receiver.far_intents(0.0))
    for intent in (intent_at(9.0), intent_at(8.9), intent_at(6.1, "robot3")):
        assert hear(receiver, intent) is None
    assert hear(receiver, intent_at(5.9, "robot3")) == intent_at(5.9, "robot3")
    assert not list(receiver.far_intents(0.9))
    assert list(receiver.far_intents(1.0)) == [intent_at(8.9)]
    assert not list(receiver.far_intents(2.0))


@pytest.mark.parametrize("emulates", [True, False])
def test_range_applies_only_where_it_is_emulated(emulates):
    links = Links(RadioSettings(range=4.0), np.random.default_rng(0)) if emulates else None
    receiver = Receiver("robot1", (0.0, 0.0), 4.0, links)
    ack = UplinkAck("robot2", "robot1", 1)
    assert receiver.take(UplinkAck, sent(ack, 3.9), 0.0) == ack
    assert receiver.take(UplinkAck, sent(ack, 4.1), 0.0) == (None if emulates else ack)
    assert receiver.take(UplinkAck, sent(UplinkAck("robot2", "robot3", 1), 1.0), 0.0) is None
    assert hear(receiver, intent_at(0.0, "robot1")) is None
