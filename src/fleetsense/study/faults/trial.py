"""Runs one seed of the campaign, and judges it from the simulator's ground truth."""

import json
import math
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components

from fleetsense.core.geometry import XY
from fleetsense.core.health import Health
from fleetsense.core.profile import RobotProfile
from fleetsense.core.protocol import BASE, DISPATCHER, Message, Packet, Stage, random_stream
from fleetsense.dispatch.messages import EventStatus, Progress, Status
from fleetsense.robot.messages import STOP
from fleetsense.scenario import load_scenario
from fleetsense.sim.mission import Simulation
from fleetsense.sim.network import Host
from fleetsense.study.faults.plan import (
    CALM_AT,
    QUIET_AT,
    draw_crashes,
    draw_mission,
    draw_models,
    draw_stop,
    draw_storm,
    draw_world,
)
from fleetsense.study.faults.stop_check import StopCheck

_ROOM_TO_SPARE = 0.1

# Seconds.
_TIME_TO_SETTLE = 300.0
_STILL_FOR = 15.0
_TIME_TO_TELL = 5.0
"""How long a robot and its dispatcher must both live before a visit is sure to be known."""
_TIME_TO_HEAL = 10.0


@dataclass(frozen=True)
class Verdict:
    """What one seed's run broke, and its counts."""

    breaches: tuple[str, ...]
    """Each begins with its kind."""
    faults: int
    served: int
    refused: int
    served_twice: int
    """Those excused: the network was split, or the first robot died before reporting."""
    settled_after: float
    """Seconds from the end of the faults to the fleet's last move."""


def run_trial(
    seed: int, with_stop: bool = False, rough: bool = False, mixed: bool = False
) -> Verdict:
    """The options add to the seed's faults a fleet-wide stop, a rough world, and other models."""
    return Trial(seed, with_stop, rough, mixed).run()


class Trial:
    """One seed's mission, with its faults scheduled and its checks attached."""

    def __init__(
        self, seed: int, with_stop: bool = False, rough: bool = False, mixed: bool = False
    ) -> None:
        rng = random_stream(seed, "faults")
        self.keys = draw_mission(seed, rng)
        if mixed:
            draw_models(self.keys, random_stream(seed, "models"))
        if rough:
            self.keys["world"] = draw_world(self.keys, random_stream(seed, "world"))
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "trial.yaml")).write_text(json.dumps(self.keys))
            self.scenario = load_scenario(path)
        self.crashes, self.storm = draw_crashes(self.scenario, rng), draw_storm(self.scenario, rng)
        self._statuses: dict[str, EventStatus] = {}
        self._visits: defaultdict[str, set[tuple[float, str]]] = defaultdict(set)
        self._split_at: list[float] = []
        self._breaches: dict[str, None] = {}
        self._busy_at, self._unrest = CALM_AT, ""

        self.mission = mission = Simulation(self.scenario, self._observe)
        mission.network.storm, mission.network.tap = self.storm, self._overhear
        for crash in self.crashes:
            mission.network.at(crash.at, partial(self._crash, crash.name))
            mission.network.at(crash.back_at, partial(mission.restart, crash.name))
        for body in mission.world.bodies.values() if self.scenario.docks else ():
            body.energy *= rng.uniform(0.3, 0.8)
        if mission.world.crowd is not None:
            mission.network.at(QUIET_AT, mission.world.crowd.send_home)
        self._stop_check = None
        if with_stop:
            stop_at, resume_at = draw_stop(random_stream(seed, "stop"))
            self._stop_check = StopCheck(mission, stop_at, resume_at)

    def run(self) -> Verdict:
        world = self.mission.world
        while world.time < min(self._busy_at + _STILL_FOR, CALM_AT + _TIME_TO_SETTLE):
            self.mission.step()
            if world.time.is_integer():
                self._look(world.time)
        excused = sum(self._judge_visits(event, visits) for event, visits in self._visits.items())
        if world.time < self._busy_at + _STILL_FOR:
            self._breaches[f"unsettled: {self._unrest}"] = None
        for name, told in self._statuses.items():
            if name not in self.mission.dispatcher.events:
                self._breaches[f"lost: the dispatcher has forgotten event {name}"] = None
            elif told.status is Status.SERVED and name not in self._visits:
                self._breaches[f"lost: event {name} is called served, and nobody came"] = None
            elif told.status is Status.REFUSED and self._could_be_served(told):
                self._breaches[f"lost: event {name} was refused as {told.reason}"] = None
        ends = [told.status for told in self._statuses.values()]
        return Verdict(
            breaches=tuple(self._breaches),
            faults=len(self.crashes) + len(self.storm.partitions),
            served=ends.count(Status.SERVED),
            refused=ends.count(Status.REFUSED),
            served_twice=excused,
            settled_after=self._busy_at - CALM_AT,
        )

    def _crash(self, name: str) -> None:
        self.mission.kill(name)
        if self._stop_check is not None:
            self._stop_check.forget(name)

    def _observe(self, message: Message) -> None:
        if isinstance(message, EventStatus):
            before = self._statuses.get(message.id, message).status
            if before not in (Status.PENDING, message.status):
                self._breaches[f"lost: event {message.id} went back on being {before.value}"] = None
            self._statuses[message.id] = message

    def _overhear(self, host: Host, packet: Packet) -> None:
        if (
            isinstance(packet, Progress)
            and packet.robot == host.name
            and packet.stage is Stage.DONE
        ):
            visits, visit = self._visits[packet.event_id], (packet.done_at, packet.robot)
            event = next(event for event in self.scenario.events if event.id == packet.event_id)
            if visit not in visits and not self._is_at(host, event.position):
                self._breaches[f"falsely served: event {event.id}, by {host.name}"] = None
            if not set(event.needs) <= set(self.scenario.profiles[host.name].sensors):
                self._breaches[f"falsely served: event {event.id}, without its sensor"] = None
            visits.add(visit)

    def _is_at(self, robot: Host, event: XY) -> bool:
        between = shapely.LineString([robot.position, event])
        is_parted = any(
            door.until < math.inf and door.shape.intersects(between)
            for door in self.mission.world.standing
        )
        profiles = self.scenario.profiles
        own = profiles[robot.name]
        # A larger robot may lie dead on the event.
        reach = own.reach + max(other.radius for other in profiles.values()) - own.radius
        return between.length <= reach + 0.1 and not is_parted

    def _could_be_served(self, event: EventStatus) -> bool:
        """Whether a living robot has a way there, with room to spare, round boxes and the dead."""
        hosts = self.mission.network.hosts
        return any(
            self._has_a_way(hosts[name].position, own, event.position)
            for name, own in self.scenario.profiles.items()
            if hosts[name].alive and set(event.needs) <= set(own.sensors)
        )

    def _has_a_way(self, start: XY, own: RobotProfile, goal: XY) -> bool:
        hosts = self.mission.network.hosts
        discs = [
            (
                *hosts[name].position,
                own.radius + other.radius + own.robot_clearance + _ROOM_TO_SPARE,
            )
            for name, other in self.scenario.profiles.items()
            if not hosts[name].alive
        ]
        for box in self.mission.world.standing:
            radius = shapely.minimum_bounding_radius(box.shape) + own.clearance
            discs.append((*box.shape.centroid.coords[0], radius + _ROOM_TO_SPARE))
        roadmap = self.scenario.roadmap_for(own)
        return roadmap.path(start, goal, np.reshape(discs, (-1, 3))) is not None

    def _look(self, now: float) -> None:
        hosts = [host for host in self.mission.network.hosts.values() if host.alive]
        links = [[self._are_linked(a, b, now) for a in hosts] for b in hosts]
        islands, island_of = connected_components(np.array(links))
        if islands > 1:
            self._split_at.append(now)
        for name, body in self.mission.world.bodies.items():
            if body.contacts:
                self._breaches[f"collision: {name}"] = None
            is_spent = body.energy <= body.settings.reserve
            if is_spent and self.scenario.docks and self.mission.network.hosts[name].alive:
                self._breaches[f"stranded: {name}"] = None
        home = island_of[[host.name for host in hosts].index(BASE)]
        heard = {host.name for host, island in zip(hosts, island_of, strict=True) if island == home}
        if self._stop_check is not None:
            self._breaches |= dict.fromkeys(self._stop_check.breaches(heard, now))
        if now > CALM_AT and (unrest := ", ".join(self._signs_of_unrest(heard))):
            self._busy_at, self._unrest = now, unrest

    def _are_linked(self, first: Host, second: Host, now: float) -> bool:
        is_near = math.dist(first.position, second.position) <= self.scenario.radio.range
        return is_near and not self.storm.parts(first.name, second.name, now)

    def _signs_of_unrest(self, heard: set[str]) -> Iterator[str]:
        mission = self.mission
        yield from (
            f"event {n} waits" for n, e in self._statuses.items() if e.status is Status.PENDING
        )
        yield from (
            f"{n} moves" for n, body in mission.world.bodies.items() if body.velocity != STOP
        )
        for node in mission.sink.overview(mission.world.time).nodes:
            name, state = node.node, node.state
            if name in heard and state is not Health.ALIVE:
                yield f"{name} lives and is called {state.value}"
            elif not mission.network.hosts[name].alive and state is not Health.FAILED:
                yield f"{name} is dead and not called failed"

    def _judge_visits(self, event_id: str, visits: set[tuple[float, str]]) -> bool:
        """Whether the event was served twice with an excuse."""
        if len(visits) < 2:
            return False
        (first, robot), (second, other), *_ = sorted(visits)
        since = self._statuses[event_id].time - _TIME_TO_HEAL
        was_split = any(since <= time <= second for time in self._split_at)
        told_by = first + _TIME_TO_TELL
        for crash in sorted(self.crashes, key=lambda crash: crash.at):
            is_a_dispatcher = crash.name == DISPATCHER or crash.name in self.scenario.sensor_places
            if is_a_dispatcher and crash.at < told_by:
                mended_at = crash.back_at if crash.back_at < math.inf else crash.at + _TIME_TO_HEAL
                told_by = max(told_by, mended_at + _TIME_TO_TELL)
        died = any(crash.name == robot and first <= crash.at < told_by for crash in self.crashes)
        if not (was_split or died):
            by = f"by {robot} at {first:.1f} s and {other} at {second:.1f} s"
            self._breaches[f"served twice: event {event_id}, {by}"] = None
        return was_split or died
