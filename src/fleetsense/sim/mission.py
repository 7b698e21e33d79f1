"""A whole mission in the simulator."""

from collections.abc import Callable
from functools import partial

from fleetsense.core.health import Alarm
from fleetsense.core.protocol import (
    BASE,
    DISPATCHER,
    SINK,
    TIME_SLACK,
    Message,
    Protocol,
    random_stream,
)
from fleetsense.missions.messages import Mission, MissionStatus, SensorState
from fleetsense.record.journal import Journal
from fleetsense.record.truth import TRAFFIC_PERIOD, Traffic
from fleetsense.robot.messages import Velocity
from fleetsense.scenario import Event, Scenario
from fleetsense.sim.network import Host, Network
from fleetsense.sim.world import World

_SECONDS_TO_RESTART = 5.0


class Simulation:
    """`observe` is shown the ground truth, the events' statuses and the alarms."""

    def __init__(self, scenario: Scenario, observe: Callable[[Message], None]) -> None:
        self.world = World(scenario.field, scenario.starts, scenario.robots, scenario.docks)
        self.dispatcher = scenario.make_desk()
        self._journal = Journal(None)
        self.dispatcher.resume([], self._journal.save, 0.0)
        self._alarms: dict[str, Alarm] = {}
        self._scenario = scenario
        self._observe = observe
        self.sink = scenario.make_sink(publishes_health=scenario.detects)
        self.planner = scenario.make_mission_planner() if scenario.detects else None
        protocols: list[Protocol] = [self.dispatcher, self.sink, *filter(None, [self.planner])]
        self._base = Host(BASE, scenario.base, protocols, self._on_base)
        self._robots = [self._robot(name) for name in scenario.starts]
        rng = random_stream(scenario.seed, "radio")
        sensors = map(self._sensor, scenario.sensor_places)
        self.network = Network([self._base, *self._robots, *sensors], scenario.radio, rng)
        self.network.at(TRAFFIC_PERIOD, partial(self._count_traffic, 0))
        for event in scenario.events:
            happen = (
                self.stimulate if scenario.detects and not event.by_operator else self.raise_event
            )
            self.network.at(event.time, partial(happen, event))
        for change in scenario.missions:
            self.network.at(change.at, partial(self.set_mission, change.mission))
        for fault in scenario.faults:
            self.network.at(fault.at, partial(self.kill, fault.kill))
            if fault.back_at or fault.kill == DISPATCHER:
                back_at = fault.back_at or fault.at + _SECONDS_TO_RESTART
                self.network.at(back_at, partial(self.restart, fault.kill))
        self._sense()

    @property
    def finished(self) -> bool:
        return self.world.time + TIME_SLACK >= self._scenario.duration

    def run(self) -> None:
        while not self.finished:
            self.step()

    def step(self) -> None:
        self.network.run_before(self.world.next_time)
        self.world.step()
        self._sense()

    def raise_event(self, event: Event) -> None:
        """As an operator does, who tries again while no dispatcher answers."""
        now = self.network.now
        if self.dispatcher not in self._base.protocols:
            self.network.at(now + 1, partial(self.raise_event, event))
            return
        urgency = event.priority, event.time_left(now)
        self.dispatcher.raise_event(event.id, event.position, event.stay, now, *urgency)
        self.network.send(self._base, self.dispatcher.flush())

    def stimulate(self, event: Event) -> None:
        for name in self._scenario.sensors_that_detect(event):
            self.network.deliver(self.network.hosts[name], event.stimulus)

    def set_mission(self, mission: Mission) -> MissionStatus:
        assert self.planner is not None
        status = self.planner.set_mission(mission, self.network.now)
        self.network.send(self._base, self.planner.flush())
        self.network.book_wake(self._base, self.planner)
        return status

    def kill(self, name: str) -> None:
        if name in (DISPATCHER, SINK):
            self._replace(self.dispatcher if name == DISPATCHER else self.sink)
        else:
            self.network.hosts[name].alive = False

    def restart(self, name: str) -> None:
        """A host comes back knowing nothing."""
        if name == DISPATCHER:
            self._restart_dispatcher()
        elif name == SINK:
            old, self.sink = self.sink, self._scenario.make_sink(publishes_health=True)
            self._alarms.clear()
            self._replace(old, self.sink)
        else:
            host, make = (
                self.network.hosts[name],
                self._robot if name in self.world.bodies else self._sensor,
            )
            host.alive = True
            self.network.swap(host, make(name).protocols)

    def _replace(self, old: Protocol, *new: Protocol) -> None:
        self.network.swap(self._base, [*new, *(p for p in self._base.protocols if p is not old)])

    def _restart_dispatcher(self) -> None:
        old, self.dispatcher = self.dispatcher, self._scenario.make_desk()
        self.dispatcher.resume(self._journal.events(), self._journal.save, self.network.now)
        self._replace(old, self.dispatcher)
        # Under ROS the alarms are latched.
        for alarm in self._alarms.values():
            self.network.deliver(self._base, alarm)

    def _count_traffic(self, before: int) -> None:
        now, sent = self.network.now, self.network.transmissions
        self._observe(Traffic(now, "all", sent - before))
        self.network.at(now + TRAFFIC_PERIOD, partial(self._count_traffic, sent))

    def _on_base(self, message: Message) -> None:
        if isinstance(message, Alarm):
            self._alarms[message.node] = message
        self._observe(message)

    def _on_sensor(self, message: Message) -> None:
        if isinstance(message, SensorState):
            self._observe(message)

    def _sensor(self, name: str) -> Host:
        scenario = self._scenario
        protocols: list[Protocol] = [scenario.make_static_sensor(name), scenario.make_monitor(name)]
        if scenario.has_grid:
            protocols.append(scenario.make_head(name))
        return Host(name, scenario.sensor_places[name], protocols, self._on_sensor)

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
            self.network.move(host, self.world.bodies[host.name].pose.xy)
            for reading in self.world.sense(host.name) if host.alive else ():
                self.network.deliver(host, reading)
        self._observe(self.world.truth())
