"""A base and two robots, each in a network namespace, of which one robot is cut off for a while.

This program's own namespace holds the world, and the switch that stands for the Wi-Fi. Each host
also has a cable to the world alone, so that a robot keeps its own drivers when it is cut off.
"""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from fleetsense_ros.msg import GroundTruth
from running_fleet import node_command, probing
from support import wait_for

from fleetsense import load_scenario
from fleetsense.record.folder import prepare_folder, read_summary
from fleetsense.ros import require_ros
from fleetsense.ros.topics import HISTORY
from fleetsense.runner.isolation import LOOPBACK
from fleetsense.runner.processes import ONE_THREAD, base_processes, host_processes
from fleetsense.runner.supervisor import command_line

CUT_AT, HEALED_AT = 8, 80
SPEED = 3
"""So the cut outlasts the 20 real seconds after which Fast DDS forgets a peer."""


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


def wire(hosts):
    subprocess.run(["mount", "-t", "tmpfs", "none", "/run"], check=True)
    ip("link add wifi up type bridge mcast_snooping 0")
    for number, host in enumerate(hosts, start=1):
        ip(f"netns add {host}")
        ip(f"link add air-{host} up master wifi type veth peer name air netns {host}")
        ip(f"link add own-{host} up type veth peer name own netns {host}")
        ip(f"address add 10.{number}.0.1/24 dev own-{host}")
        ip(f"-n {host} address add 10.{number}.0.2/24 dev own")
        ip(f"-n {host} address add 10.99.0.{number}/24 dev air")
        for link in ("lo", "air", "own"):
            ip(f"-n {host} link set {link} up")


def main(path, out):
    require_ros()
    for name in LOOPBACK:
        os.environ.pop(name, None)
    # Shared memory would reach across the namespaces.
    os.environ |= ONE_THREAD | {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    scenario, options = load_scenario(path), {"use_sim_time": True, "emulate_radio": False}
    hosts = {name: host_processes(scenario, name, options) for name in scenario.starts}
    hosts["base"] = base_processes(scenario, options, out)
    prepare_folder(out, scenario)
    wire(hosts)
    nodes = [node for own in hosts.values() for process in own for node in process.nodes]
    commands = [
        ["ip", "netns", "exec", host, *command_line(process)]
        for host, own in hosts.items()
        for process in own
    ]
    world = ["-p", f"scenario:={path}", "-p", f"speed:={SPEED}", "-p", f"wait_for:={nodes}"]
    commands.append(node_command("world", *world, "-r", "/fleet/ground_truth:=/truth"))
    with ExitStack() as stack, probing(0) as probe:
        for command in commands:
            process = stack.enter_context(subprocess.Popen(command, stdout=sys.stderr))
            stack.callback(process.terminate)
        truths = probe.collect(GroundTruth, "/truth", HISTORY)

        def run_to(time):
            probe.until(lambda: truths and truths[-1].time.sec >= time, f"{time} s")

        run_to(CUT_AT)
        ip("link set air-robot2 nomaster")
        run_to(HEALED_AT)
        ip("link set air-robot2 master wifi")
        run_to(scenario.duration)
        wait_for(lambda: read_summary(out)["complete"], "the summary")
    print(json.dumps([[[r.position.x, r.position.y] for r in truth.robots] for truth in truths]))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
