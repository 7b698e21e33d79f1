"""A whole mission in the simulator."""

from collections.abc import Callable
from functools import partial

from fleetsense.core.protocol import BASE, TIME_SLACK, Message, Protocol, random_stream
from fleetsense.robot.messages import Velocity
from fleetsense.scenario import Event, Scenario
from fleetsense.sim.network import Host, Network
from fleetsense.sim.world import World


class Simulation:
    """`observe` is shown the ground truth, the events' statuses and the alarms."""

    def __init__(self, scenario: Scenario, observe: Callable[[Message], None]) -> None:
        self.world = World(scenario.field, scenario.starts, scenario.robots)
        self.desk = scenario.make_desk()
        self._scenario = scenario
        self._observe = observe
        self._base = Host(BASE, scenario.base, [self.desk, scenario.make_sink()], observe)
        self._robots = [self._robot(name) for name in scenario.starts]
        rng = random_stream(scenario.seed, "radio")
        self.network = Network([self._base, *self._robots], scenario.radio, rng)
        for event in scenario.events:
            self.network.at(event.time, partial(self.raise_event, event))
        for fault in scenario.faults:
            self.network.at(fault.at, partial(self.kill, fault.kill))
        self._sense()

    @property
    def finished(self) -> bool:
        return self.world.time + TIME_SLACK >= self._scenario.duration

    def step(self) -> None:
        self.network.run_before(self.world.next_time)
        self.world.step()
        self._sense()

    def raise_event(self, event: Event) -> None:
        self.desk.raise_event(event.id, event.position, event.stay, self.network.now)
        self.network.send(self._base, self.desk.flush())

    def kill(self, name: str) -> None:
        self.network.hosts[name].alive = False

    def _robot(self, name: str) -> Host:
        scenario = self._scenario
        protocols: list[Protocol] = [scenario.make_mobile_sensor(name), scenario.make_monitor(name)]
        if scenario.deploys:
            protocols.append(scenario.make_deployment(name))
        return Host(name, scenario.starts[name].xy, protocols, partial(self._to_wheels, name))

    def _to_wheels(self, name: str, message: Message) -> None:
        if isinstance(message, Velocity):
            self.world.command(name, message)

    def _sense(self) -> None:
        for host in self._robots:
            host.position = self.world.bodies[host.name].pose.xy
            for reading in self.world.sense(host.name) if host.alive else ():
                self.network.deliver(host, reading)
        self._observe(self.world.truth())
