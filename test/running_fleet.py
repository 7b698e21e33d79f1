"""Real ROS processes for tests, and a node to watch them with."""

import importlib
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from support import FLEETSENSE, wait_for

from fleetsense.ros import require_ros
from fleetsense.runner.isolation import LOOPBACK, WAYS_OFF_LOOPBACK

_SHOWN = 1500


class Run:
    """A `fleetsense run` in the background."""

    def __init__(self, scenario, out, speed, dashboard="off", world="builtin", **options):
        self.out, self._log = out, out.with_name(f"{out.name}.txt")
        with self._log.open("w") as log:
            command = [*FLEETSENSE, "run", scenario, "--out", out, "--speed", str(speed)]
            command += ["--dashboard", dashboard, "--world", world]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, **options)
        self.children = {}

    @property
    def output(self):
        return self._log.read_text()

    @property
    def has_ended(self):
        return self.process.poll() is not None

    def wait_until_running(self):
        def running():
            assert self.process.poll() is None, self.output
            return (self.out / "events.csv").exists()

        wait_for(running, "the mission's first records")
        self.domain = int(re.search(r"ROS domain (\d+)", self.output)[1])
        for child in psutil.Process(self.process.pid).children():
            # Each writes to a log of its name. A drill may have killed one already.
            with suppress(FileNotFoundError):
                self.children[Path(f"/proc/{child.pid}/fd/2").readlink().stem] = child

    def survivors(self):
        return {name for name, child in self.children.items() if is_alive(child)}


@contextmanager
def on_loopback(ros_home):
    """Keeps the tests' own nodes on loopback too."""
    require_ros()
    with pytest.MonkeyPatch.context() as patch:
        for name in (*WAYS_OFF_LOOPBACK, "ROS_DOMAIN_ID"):
            patch.delenv(name, raising=False)
        for name, value in LOOPBACK.items():
            patch.setenv(name, value)
        patch.setenv("ROS_HOME", str(ros_home))
        yield


def node_command(executable, *ros_arguments):
    flags = ["--ros-args", "--disable-external-lib-logs", *map(str, ros_arguments)]
    return [sys.executable, "-m", "fleetsense.ros", executable, *flags]


def named_type(name):
    package, _, kind = name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), kind)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def running(scenario, out, speed=4, **options):
    run = Run(scenario, out, speed, **options)
    try:
        run.wait_until_running()
        yield run
    finally:
        run.process.send_signal(signal.SIGINT)
        run.process.wait()
        # pytest shows this if the test fails.
        print(run.output[-_SHOWN:])
        for log in sorted(out.glob("logs/*.log")):
            print(f"{log.name}:\n{log.read_text(errors='replace')[-_SHOWN:]}")


class Probe:
    def __init__(self, node, executor):
        self.node, self.spin_once = node, executor.spin_once

    def until(self, condition, what):
        return wait_for(condition, what, pause=self.spin_once)

    def result(self, future):
        self.until(future.done, "an answer")
        return future.result()

    def collect(self, message_type, topic, qos):
        received = []
        self.node.create_subscription(message_type, topic, received.append, qos)
        return received

    def call(self, service_type, name, **fields):
        client = self.node.create_client(service_type, name)
        self.until(client.service_is_ready, name)
        return self.result(client.call_async(service_type.Request(**fields)))


@contextmanager
def probing(domain):
    """Discovery can take seconds, so a fleet that is probed must run until the test ends it."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    context = rclpy.Context()
    context.init(args=["probe", "--ros-args", "--disable-external-lib-logs"], domain_id=domain)
    node, executor = (
        rclpy.create_node("probe", context=context),
        SingleThreadedExecutor(context=context),
    )
    executor.add_node(node)
    try:
        yield Probe(node, executor)
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()
