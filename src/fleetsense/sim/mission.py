"""A whole mission in the simulator."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import cast

from fleetsense.building.messages import Closure
from fleetsense.core.errors import FleetError
from fleetsense.core.health import Alarm
from fleetsense.core.membership import Membership, MemberState
from fleetsense.core.protocol import (
    BASE,
    DISPATCHER,
    SINK,
    TIME_SLACK,
    Latched,
    Message,
    Protocol,
    random_stream,
)
from fleetsense.dispatch.server.event_tracker import EventTracker
from fleetsense.fleet.builders import kept_roster
from fleetsense.fleet.hosts import HostKind, Role, roles_on
from fleetsense.measurements.mapper import Mapper
from fleetsense.measurements.messages import EventRequest
from fleetsense.measurements.settings import MAPPER
from fleetsense.missions.messages import Mission, MissionStatus, SensorState
from fleetsense.missions.planner import MissionPlanner
from fleetsense.monitor import Sink
from fleetsense.monitor.watchdog.messages import Notice, Restart
from fleetsense.record.closure_file import ClosureFile
from fleetsense.record.journal import Journal
from fleetsense.record.roster_file import RosterFile
from fleetsense.record.truth import TRAFFIC_PERIOD, Traffic
from fleetsense.robot.messages import Velocity
from fleetsense.robot.pose.relocalisation import LastPose
from fleetsense.scenario import Event, Scenario
from fleetsense.scenario.events import endless_events
from fleetsense.scenario.faults import SECONDS_TO_RESTART, Fault
from fleetsense.sim.clocks import Clocks
from fleetsense.sim.disks import Disks
from fleetsense.sim.latches import Latches
from fleetsense.sim.network import Host, Network
from fleetsense.sim.pulses import Pulses
from fleetsense.sim.quantity import SimulatedSensors
from fleetsense.sim.roster import RosterPlayer
from fleetsense.sim.world import World


class Simulation:
    """Runs the table of hosts on the event queue, in the built-in world.

    `observe` is shown the ground truth, the sensors' states, and what the base publishes.
    """

    def __init__(self, scenario: Scenario, observe: Callable[[Message], None]) -> None:
        self.world = World.of(scenario)
        self._scenario = scenario
        self._observe = observe
        self._journal = Journal(None)
        self._closures = ClosureFile(None)
        self._roster = RosterFile(None)
        self._unlisted: dict[str, Scenario] = {}
        """The scenario as each unlisted robot has it."""
        self._player = RosterPlayer(scenario, self.world, self.put_down, self.carry_off)
        self._alarms: dict[str, Alarm] = {}
        self._latches = Latches()
        self._disks, self._quantities = Disks(scenario), SimulatedSensors(scenario)
        self._base_roles = {_base_name(role): role for role in roles_on(HostKind.BASE, scenario)}
        self._at_base = {
            name: self._disks.build(role, BASE) for name, role in self._base_roles.items()
        }
        self.dispatcher.resume([], self._journal.save, 0.0, self._journal)
        self.dispatcher.resume_closures((), self._closures.write, 0.0)
        self._resume_the_roster()
        self._base = Host(BASE, scenario.base, list(self._at_base.values()), self._on_base)
        self._robots = [self._robot(name) for name in scenario.starts]
        rng = random_stream(scenario.seed, "radio")
        sensors = map(self._sensor, scenario.sensor_places)
        self.network = Network([self._base, *self._robots, *sensors], scenario.radio, rng)
        self._pulses = Pulses(self.network, self._base, self._at_base, self.restart)
        self.clocks = Clocks(self.network, self.restart, partial(self.is_running, SINK))
        self.network.at(TRAFFIC_PERIOD, partial(self._count_traffic, 0))
        for event in scenario.events:
            happen = (
                self.stimulate if scenario.detects and not event.by_operator else self.raise_event
            )
            self.network.at(event.time, partial(happen, event))
        self._book_next(endless_events(scenario))
        for at in (0.0, *(change.at for change in scenario.missions)) if scenario.missions else ():
            self.network.at(at, self._play_missions)
        for fault in scenario.faults:
            self.network.at(fault.at, partial(self._play, fault, fault.at))
        self._sense()

    @property
    def dispatcher(self) -> EventTracker:
        return cast(EventTracker, self._at_base[DISPATCHER])

    @property
    def sink(self) -> Sink:
        return cast(Sink, self._at_base[SINK])

    @property
    def planner(self) -> MissionPlanner | None:
        return cast(MissionPlanner | None, self._at_base.get(f"{BASE}/mission_planner"))

    @property
    def mapper(self) -> Mapper:
        return cast(Mapper, self._at_base[MAPPER])

    @property
    def _base_now(self) -> float:
        return self.network.now + self._base.offset

    @property
    def finished(self) -> bool:
        return self.world.time + TIME_SLACK >= self._scenario.duration

    def run(self) -> None:
        while not self.finished:
            self.step()

    def step(self) -> None:
        self.network.run_before(self.world.next_time)
        self.world.step()
        self._player.move_robots(self.world.time + TIME_SLACK)
        self._player.command(self.set_member, self.world.time + TIME_SLACK)
        self._sense()

    def raise_event(self, event: Event) -> None:
        """As an operator does, who tries again while no dispatcher answers."""
        now = self.network.now
        if not self.is_running(DISPATCHER):
            self.network.at(now + 1, partial(self.raise_event, event))
            return
        self.dispatcher.raise_event(
            event.id,
            event.position,
            event.stay,
            self._base_now,
            priority=event.priority,
            deadline=event.time_left(now),
            needs=event.needs,
        )
        self.network.send(self._base, self.dispatcher.flush())

    def stimulate(self, event: Event) -> None:
        for name in self._scenario.sensors_that_detect(event):
            self.network.deliver(self.network.hosts[name], event.stimulus)

    def set_mission(self, mission: Mission) -> MissionStatus:
        assert self.planner is not None
        status = self.planner.set_mission(mission, self._base_now)
        self.network.send(self._base, self.planner.flush())
        self.network.book_wake(self._base, self.planner)
        return status

    def _play_missions(self) -> None:
        if self.planner is not None and self.planner in self._base.protocols:
            self.planner.play([(c.at, c.mission) for c in self._scenario.missions], self._base_now)
            self.network.send(self._base, self.planner.flush())
            self.network.book_wake(self._base, self.planner)

    def stop_fleet(self, stopped: bool) -> None:
        """As `fleetsense stop` and `fleetsense resume` do."""
        if not self.is_running(SINK):
            raise FleetError("no sink answers")
        self.network.send(self._base, self.sink.stop_fleet(stopped))

    def set_closure(self, closure: Closure) -> str:
        """As `fleetsense close` does, and with no corners `fleetsense lift`."""
        if not self.is_running(DISPATCHER):
            raise FleetError("no dispatcher answers")
        closure_id = self.dispatcher.set_closure(closure, self._base_now)
        self.network.send(self._base, self.dispatcher.flush())
        return closure_id

    def set_member(self, name: str, state: MemberState) -> None:
        """As `fleetsense admit`, `fleetsense service` and `fleetsense retire` do."""
        if not self.is_running(SINK):
            raise FleetError("no sink answers")
        self.sink.set_member(name, state, self._base_now)
        self.network.send(self._base, self.sink.roster_news(self._base_now))

    def put_down(self, own: Scenario, name: str) -> None:
        """Switches on a robot that has this scenario. The other hosts are told nothing."""
        self._unlisted[name] = own
        self.world.add(own, name)
        self._robots.append(self._robot(name))
        self.network.add(self._robots[-1])
        self._latches.repeat_for(name)

    def carry_off(self, name: str) -> None:
        """Switches a robot off, and takes it out of the world."""
        self._robots.remove(self.network.hosts[name])
        self.network.remove(name)
        self.world.remove(name)
        self._disks.forget(name)
        self._unlisted.pop(name, None)
        self._alarms.pop(name, None)

    def is_running(self, name: str) -> bool:
        if name in self._at_base:
            return self._at_base[name] in self._base.protocols
        return name in self.network.hosts and self.network.hosts[name].alive

    def kill(self, name: str) -> None:
        """Takes a host's name, or for one process of the base `dispatcher`, `base/NODE` ..."""
        if name == BASE:
            for process in self._at_base:
                self.kill(process)
        elif name in self._at_base:
            killed = self._at_base[name]
            self._latches.drop(killed.sends)
            self.network.swap(self._base, [p for p in self._base.protocols if p is not killed])
        elif name in self.network.hosts:
            self.network.hosts[name].alive = False

    def freeze(self, name: str) -> None:
        """One process of the base hangs."""
        self._pulses.freeze(name)

    def restart(self, name: str) -> None:
        """It comes back knowing nothing but what is latched, and the dispatcher its journal."""
        if name in self.network.hosts:
            self.clocks.boot(name)
        if name == BASE:
            self.kill(BASE)
            self._alarms.clear()
            for process in reversed(self._base_roles):
                self._restart_at_base(process)
            return
        if name in self._at_base:
            self._restart_at_base(name)
            return
        if (host := self.network.hosts.get(name)) is None:
            return
        host.alive = True
        kind = HostKind.ROBOT if name in self.world.bodies else HostKind.SENSOR
        self.network.swap(host, self._protocols(kind, name))
        self._latches.repeat_for(name)

    def _play(self, fault: Fault, at: float) -> None:
        self.kill(fault.kill)
        if fault.back_at or fault.kill in (BASE, *self._at_base):
            down = fault.back_at - fault.at if fault.back_at else SECONDS_TO_RESTART
            self.network.at(at + down, partial(self.restart, fault.kill))
        if fault.every:
            self.network.at(at + fault.every, partial(self._play, fault, at + fault.every))

    def _restart_at_base(self, name: str) -> None:
        self.kill(name)
        started = self._at_base[name] = self._disks.build(self._base_roles[name], BASE)
        if name == DISPATCHER:
            journal = self._journal
            self.dispatcher.resume(journal.current(), journal.save, self._base_now, journal)
            self.dispatcher.resume_closures(
                self._closures.read(), self._closures.write, self._base_now
            )
        elif name == SINK:
            self._alarms.clear()
            self._resume_the_roster()
        self.network.swap(self._base, [started, *self._base.protocols])
        if started is self.planner:
            self._play_missions()
        # Under ROS the sink's alarms are latched, so a process that starts gets them again.
        for alarm in self._alarms.values() if Alarm in started.listens else ():
            self.network.deliver(self._base, alarm)
        roster = self._members if self.is_running(SINK) else None
        if roster is None and name == DISPATCHER and (kept := self._roster.read()):
            roster = kept_roster(self._scenario, kept)
        if roster is not None and Membership in started.listens:
            self.network.send(self._base, started.receive(roster, self._base_now))

    def _resume_the_roster(self) -> None:
        assert self.sink.registrar is not None
        self._members: Membership | None = None
        self.sink.registrar.resume(self._roster.read(), self._roster.write)

    def _book_next(self, events: Iterator[Event]) -> None:
        """One at a time, as they have no end."""
        if (event := next(events, None)) is not None:
            happen = self.stimulate if self._scenario.detects else self.raise_event
            self.network.at(event.time, partial(happen, event))
            self.network.at(event.time, partial(self._book_next, events))

    def _count_traffic(self, before: int) -> None:
        now, sent = self.network.now, self.network.transmissions
        self._observe(Traffic(now, "all", sent - before))
        self.network.at(now + TRAFFIC_PERIOD, partial(self._count_traffic, sent))

    def _on_base(self, message: Message) -> None:
        if isinstance(message, Alarm):
            self._alarms[message.node] = message
        elif isinstance(message, Latched):
            self._members = message if isinstance(message, Membership) else self._members
            self._latches.hold(message, self.network.hosts.keys() - {BASE})
        elif isinstance(message, Restart):
            self._pulses.obey(message)
        elif isinstance(message, Notice):
            self._disks.incidents.settle(message)
        elif isinstance(message, EventRequest) and self.is_running(DISPATCHER):
            event = self.dispatcher.request(message, self._base_now)
            self.network.send(self._base, self.dispatcher.flush())
            self.mapper.answer(event.id, event.reason)
        self._observe(message)

    def _on_sensor(self, message: Message) -> None:
        if isinstance(message, SensorState):
            self._observe(message)

    def _protocols(self, kind: HostKind, name: str) -> list[Protocol]:
        own = self._unlisted.get(name, self._scenario)
        return [self._disks.build(role, name, own) for role in roles_on(kind, own)]

    def _sensor(self, name: str) -> Host:
        protocols = self._protocols(HostKind.SENSOR, name)
        return Host(name, self._scenario.sensor_places[name], protocols, self._on_sensor)

    def _robot(self, name: str) -> Host:
        protocols = self._protocols(HostKind.ROBOT, name)
        return Host(
            name, self.world.bodies[name].pose.xy, protocols, partial(self._to_wheels, name)
        )

    def _to_wheels(self, name: str, message: Message) -> None:
        if isinstance(message, Velocity):
            self.world.command(name, message)
        elif isinstance(message, LastPose):
            self._disks.last_poses[name] = message

    def _sense(self) -> None:
        self._latches.deliver(self.network)
        for host in self._robots:
            self.network.move(host, self.world.bodies[host.name].pose.xy)
            for reading in self.world.sense(host.name) if host.alive else ():
                self.network.deliver(host, reading)
        truth = self.world.truth()
        for name, sample in self._quantities.sample(truth):
            self.network.deliver(self.network.hosts[name], sample)
        self._observe(truth)


def _base_name(role: Role) -> str:
    """The name by which a process of the base is killed."""
    return role.node if role.node in (DISPATCHER, MAPPER) else f"{BASE}/{role.node}"
