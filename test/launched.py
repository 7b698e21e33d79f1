"""Fleets under the real `ros2 launch`, for the checks against upstream and for the benchmarks."""

import math
import os
import signal
import subprocess
from contextlib import contextmanager, suppress

import psutil
from fleetsense_ros.msg import GroundTruth, Post, RobotState
from geometry_msgs.msg import Point
from running_fleet import probing
from support import wait_for

from fleetsense.ros.conversions import to_seconds
from fleetsense.ros.topics import LATEST
from fleetsense.runner.isolation import claim_domain, loopback_environment

_PATIENCE = 600.0


def _as_a_job():
    os.setpgid(0, 0)
    # Launch ignores an interrupt where its parent does, as a shell's background job would.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def started(command, domain, log=None):
    """Ends it as Ctrl-C would."""
    output = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
    environment = loopback_environment(domain)
    with subprocess.Popen(
        list(map(str, command)), env=environment, preexec_fn=_as_a_job, **output
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGINT)


def launched(domain, name, *arguments, log=None):
    command = ["ros2", "launch", "--noninteractive", "fleetsense_ros", f"{name}.launch.py"]
    return started([*command, "loopback:=true", *arguments], domain, log)


class GazeboFleet:
    """Watches a running `gazebo.launch.py` by Gazebo's true poses."""

    def __init__(self, launch, probe):
        self.launch, self.probe = launch, probe
        self.time, self.robots, self.states, self._posts = 0.0, {}, {}, {}
        self._numbers = iter(range(1, 10**6))
        probe.node.create_subscription(GroundTruth, "/fleet/ground_truth", self._on_truth, 10)

    def _on_truth(self, truth):
        self.time = to_seconds(truth.time)
        for robot in truth.robots:
            if robot.robot not in self.robots:
                self._follow(robot.robot)
            self.robots[robot.robot] = robot

    def _follow(self, name):
        node = self.probe.node
        self._posts[name] = node.create_publisher(Post, f"/{name}/post", LATEST)
        node.create_subscription(
            RobotState, f"/{name}/state", lambda state: self.states.update({name: state}), LATEST
        )

    def until(self, condition, what):
        def holds():
            assert self.launch.poll() is None, f"the launch ended before {what}"
            return condition()

        return wait_for(holds, what, _PATIENCE, self.probe.spin_once)

    def until_ready(self):
        def ready():
            usable = [state for state in self.states.values() if state.activity != "stopped"]
            return self.robots and len(usable) == len(self.robots)

        self.until(ready, "every robot could drive")

    def run_for(self, seconds):
        """Of Gazebo's clock."""
        end = self.time + seconds
        self.until(lambda: self.time >= end, "the time had passed")

    def place(self, name):
        position = self.robots[name].position
        return position.x, position.y

    def send(self, name, place):
        position = Point(x=float(place[0]), y=float(place[1]))
        self._posts[name].publish(Post(number=next(self._numbers), position=position))

    def until_at(self, places):
        def arrived():
            return all(math.dist(self.place(name), place) < 0.3 for name, place in places.items())

        self.until(arrived, f"the robots reached {places}")

    def drive_off(self, name, place, metres):
        start = self.place(name)
        self.send(name, place)
        self.until(lambda: math.dist(self.place(name), start) > metres, f"{name} was under way")

    def process(self, *words):
        """The one that has all these words in its command line."""
        for child in psutil.Process(self.launch.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                line = " ".join(child.cmdline())
                if all(word in line for word in words):
                    return child
        raise LookupError(words)

    def roll_after(self, name, ending):
        """The metres that the robot moves in the five seconds after this signal to its process."""
        process = self.process("fleetsense_ros/robot", f"__ns:=/{name}")
        place, metres, end = self.place(name), 0.0, self.time + 5
        process.send_signal(ending)
        while self.time < end:
            self.run_for(0.05)
            metres, place = metres + math.dist(place, self.place(name)), self.place(name)
        if ending == signal.SIGSTOP:
            process.resume()
        return metres


@contextmanager
def in_gazebo(scenario, out, *arguments):
    """The launch's output goes to a file beside `out`."""
    options = f"scenario:={scenario}", f"out:={out}", "headless:=true", "dashboard:=off"
    with (
        claim_domain() as domain,
        out.with_suffix(".log").open("w") as log,
        launched(domain, "gazebo", *options, *arguments, log=log) as launch,
        probing(domain) as probe,
    ):
        yield GazeboFleet(launch, probe)
