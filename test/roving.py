"""A fleet's deployers on the simulator's radio, with robots that are points. It is quick."""

import math

import numpy as np

from fleetsense.core.geometry import to_xy
from fleetsense.core.protocol import BASE, Protocol, Stage, random_stream
from fleetsense.core.state import Activity, RobotState
from fleetsense.deploy.messages import Post
from fleetsense.fleet import builders
from fleetsense.measurements.messages import Measured, Reading
from fleetsense.sim.network import Host, Network

STEP = 0.5


class Driver(Protocol):
    """Drives straight to its post at top speed, while its activity is `POST`."""

    listens = (Post,)

    def __init__(self, fleet, name, position):
        self.fleet, self.name, self.position = fleet, name, position
        self.activity, self.measures = Activity.POST, True
        self.post = Post(0, position)

    def receive(self, message, now):
        self.post = message
        return []

    def wake(self, now):
        self.next_wake = now + STEP
        way = np.subtract(self.post.position, self.position)
        left, step = math.hypot(*way), STEP * self.fleet.scenario.robots.body.max_speed
        stage = Stage.UNDERWAY if left > step else Stage.DONE
        if left < 0.8 and self.post.position in self.fleet.blocked:
            stage = Stage.BLOCKED
        elif self.activity is Activity.POST and left:
            self.position = to_xy(self.position + way * min(1, step / left))
        route, yaw = (self.position, self.post.position), math.atan2(way[1], way[0])
        state = RobotState(self.position, yaw, 1, self.activity, self.post.number, stage, "", route)
        reading = Measured(Reading(now, self.name, "gas", self.position, 0.0))
        return [reading, state] if self.measures else [state]


class Roving:
    def __init__(self, scenario):
        self.scenario, self.blocked, self.is_jammed = scenario, [], False
        self.track, self.at_base = [], []
        self.drivers = {n: Driver(self, n, pose.xy) for n, pose in scenario.starts.items()}
        base = (builders.patrol_log if scenario.patrols else builders.survey_guide)(scenario)
        hosts = [Host(n, d.position, self._protocols(n)) for n, d in self.drivers.items()]
        hosts.append(Host(BASE, scenario.base, [base], self.at_base.append))
        self.network = Network(hosts, scenario.radio, random_stream(scenario.seed, "radio"))
        self.network.storm = self

    @property
    def now(self):
        return self.network.now

    def delays(self, sender, receiver, now):
        """As a `Storm`."""
        return [] if self.is_jammed else [0.0]

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.network.run_before(self.now + STEP)
            hosts = self.network.hosts
            for name, driver in self.drivers.items():
                self.network.move(hosts[name], driver.position)
            working = [d for d in self.drivers.values() if d.activity is Activity.POST]
            self.track.append(
                (self.now, {d.name: d.position for d in working if hosts[d.name].alive})
            )

    def kill(self, name):
        self.network.hosts[name].alive = False

    def restart(self, name):
        self.drivers[name] = Driver(self, name, self.drivers[name].position)
        self.network.hosts[name].alive = True
        self.network.swap(self.network.hosts[name], self._protocols(name))

    def _protocols(self, name):
        return [self.drivers[name], builders.deployer(self.scenario, name)]
