"""Hosts' own radio topics, the shared ones beside them, and the choice of middleware."""

import os
import subprocess
from itertools import count

import pytest
from fleetsense_ros import msg
from rclpy.experimental import EventsExecutor
from rclpy.node import Node
from running_fleet import Probe, node_command, probing
from support import fleetsense

from fleetsense.ros import radio
from fleetsense.ros.topics import BURST, RADIO
from fleetsense.runner.isolation import claim_domain, loopback_environment

pytestmark = pytest.mark.ros

ACKS = "/radio/uplink_ack"


def play_host(probe, name):
    """What reaches a host on the shared topic, and on its own."""
    node = Node("monitor", namespace=name, context=probe.node.context)
    probe.node.executor.add_node(node)
    node.create_publisher(msg.Traffic, "/fleet/traffic", BURST)
    host = Probe(node, probe.node.executor)
    return [host.collect(msg.UplinkAck, topic, RADIO) for topic in (ACKS, f"{ACKS}/to/{name}")]


def test_an_answer_goes_to_its_host_alone_until_a_recorder_listens(write_scenario):
    command = node_command("monitor", "-p", f"scenario:={write_scenario()}")
    with (
        claim_domain() as domain,
        probing(domain) as probe,
        subprocess.Popen(command, env=loopback_environment(domain)) as sink,
    ):
        try:
            shared, own = play_host(probe, "unlisted")
            overheard, misdirected = play_host(probe, "robot1")
            topics, numbers = ("/radio/uplink", "/radio/uplink/to/base"), count()
            outlets = [probe.node.create_publisher(msg.Uplink, topic, RADIO) for topic in topics]

            def ask():
                number = next(numbers)
                uplink = msg.Uplink(sender="unlisted", via="base", number=number)
                outlets[number % 2].publish(uplink)

            probe.node.create_timer(0.05, ask)
            probe.until(lambda: {ack.number % 2 for ack in own} == {0, 1}, "direct answers")
            assert shared[0].number < own[0].number, "the shared topic serves until then"

            probe.collect(msg.UplinkAck, f"{ACKS}/to/unlisted", RADIO)
            recorded = probe.collect(msg.UplinkAck, ACKS, RADIO)
            probe.until(lambda: recorded and shared[-1].number > own[-1].number, "the old topic")
            direct = {ack.number for ack in own}
            assert not direct & {ack.number for ack in (*shared, *overheard, *recorded)}
            assert not misdirected
        finally:
            sink.terminate()


def test_publishers_are_kept_only_for_hosts_that_listen_and_are_still_spoken_to(monkeypatch):
    monkeypatch.setattr(radio, "_SETTLES_IN", 0.0)
    monkeypatch.setattr(radio, "_UNUSED_FOR", 0.2)
    monkeypatch.setattr(radio, "_LOOK_AGAIN_IN_DOUBT", 0.0)
    with claim_domain() as domain, probing(domain) as probe:
        node = Node("sender", context=probe.node.context)
        # A robot's executor, which does not survive the end of everything that it holds.
        executor = EventsExecutor(context=node.context)
        executor.add_node(node)
        sender = radio.Transmitter(node, node.create_publisher(msg.UplinkAck, ACKS, RADIO))
        (shared, first), (_, second) = play_host(probe, "robot1"), play_host(probe, "robot2")

        def send_until(audience, condition):
            def step():
                sender.publish(msg.UplinkAck(), audience)
                executor.spin_once(timeout_sec=0.01)
                return condition()

            probe.until(step, f"packets for {audience}")

        def spoken_to():
            return {p.topic_name.partition("/to/")[2] for p in node.publishers} - {""}

        try:
            send_until(["robot1", "robot2"], lambda: first and second)
            send_until(["robot2"], lambda: spoken_to() == {"robot2"})
            shared.clear()
            send_until(["robot2", "absent", "", "no/name", "x" * 999], lambda: shared)
            assert spoken_to() == {"robot2"}
        finally:
            executor.shutdown()
            node.destroy_node()


def test_a_client_loads_the_middleware_of_the_run_and_not_of_its_shell():
    shell = os.environ | {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}
    with claim_domain() as domain:
        result = fleetsense("status", "--domain", str(domain), "--timeout", "0.1", env=shell)
    assert result.returncode == 1
    assert f"ROS domain {domain}" in result.stderr
