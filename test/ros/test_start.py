"""What happens before simulated time starts. The test plays the other nodes."""

import subprocess
from contextlib import contextmanager

import pytest
from fleetsense_ros import msg
from rcl_interfaces.srv import ListParameters
from rosgraph_msgs.msg import Clock
from running_fleet import node_command, probing
from std_msgs.msg import String

from fleetsense.monitor.messages import Carried, Heartbeat, Sighting
from fleetsense.ros.conversions import to_ros, to_time
from fleetsense.ros.topics import CONNECTIONS, LATEST, READY, RELIABLE, TOPICS
from fleetsense.runner.isolation import claim_domain, loopback_environment

pytestmark = pytest.mark.ros


@pytest.fixture
def beside(write_scenario, tmp_path):
    """Starts one node, and gives a probe and the node's log."""

    @contextmanager
    def start(executable, parameter):
        command = node_command(executable, "-p", f"scenario:={write_scenario()}", "-p", parameter)
        log = tmp_path / "log"
        with (
            claim_domain() as domain,
            probing(domain) as probe,
            log.open("w") as file,
            subprocess.Popen(command, env=loopback_environment(domain), stderr=file) as node,
        ):
            try:
                yield probe, log
            finally:
                node.terminate()

    return start


def listening_to_the_clock(matched):
    end = msg.TopicEnd(topic="/clock", type="rosgraph_msgs/msg/Clock", matched=matched)
    return msg.Connections(nodes=["/probe"], ends=[end])


@pytest.mark.parametrize("connects", [True, False])
def test_the_clock_waits_for_discovery_unless_that_stalls(beside, connects):
    with beside("world", "wait_for:=[/probe]") as (probe, log):
        ticks = probe.collect(Clock, "/clock", RELIABLE)
        answers = probe.node.create_publisher(msg.Connections, CONNECTIONS, LATEST)
        answers.publish(listening_to_the_clock(matched=0))
        probe.node.create_publisher(String, READY, LATEST).publish(String(data="/probe"))
        probe.until(lambda: "Waiting for discovery" in log.read_text() or ticks, "the roll call")
        assert not ticks
        if connects:
            answers.publish(listening_to_the_clock(matched=1))
        probe.until(lambda: ticks, "the clock")
        assert ("Starting before discovery has connected /clock" in log.read_text()) != connects


def test_a_sink_that_hears_a_robot_before_the_clock_does_not_think_it_silent(beside):
    with beside("monitor", "use_sim_time:=true") as (probe, _):
        radio = probe.node.create_publisher(msg.Heartbeat, *TOPICS[Heartbeat])
        clock = probe.node.create_publisher(Clock, "/clock", RELIABLE)
        overviews = probe.collect(msg.FleetHealth, "/fleet/health", LATEST)
        answers = probe.collect(msg.Connections, CONNECTIONS, LATEST)

        def is_connected():
            ends = answers[-1].ends if answers else []
            found = {end.topic: end.matched for end in ends if not end.publishes}
            # The sink sends heartbeats too, and its own count.
            heard = found.get("/clock") == 1 and found[TOPICS[Heartbeat].name] == 2
            return heard and radio.get_subscription_count() and clock.get_subscription_count()

        probe.until(is_connected, "discovery")
        own = Carried("base", "base", Sighting("robot1", 1, 0.0, (1.0, 1.0), 100.0))
        radio.publish(to_ros(Heartbeat("robot1", (own,), 1, 0, ())))
        # Once it has answered this, it has taken what came before.
        probe.call(ListParameters, "/monitor/list_parameters")
        clock.publish(Clock(clock=to_time(100)))
        probe.until(lambda: overviews, "the sink's overview")
        assert overviews[0].nodes[0].condition == "alive"
