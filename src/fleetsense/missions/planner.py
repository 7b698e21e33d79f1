"""The base's part in missions: it chooses sensors, schedules the rest, and tells them all."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy.spatial import KDTree

from fleetsense.allocate.algorithms import LOCAL_GREEDY, AllocateSettings
from fleetsense.allocate.cover import Cover
from fleetsense.core.errors import FleetError, InputError, suggest
from fleetsense.core.geometry import XY, Mask
from fleetsense.core.health import Condition, FleetHealth, Health
from fleetsense.core.loader import Loader
from fleetsense.core.protocol import (
    BASE,
    TIME_SLACK,
    Message,
    Protocol,
    Serial,
    next_multiple,
    random_stream,
)
from fleetsense.dispatch.messages import WatchRequest
from fleetsense.field.space import Space
from fleetsense.missions.history import MissionHistory, Timed
from fleetsense.missions.messages import (
    EVERYONE,
    Mission,
    MissionStatus,
    SensorPlan,
    Shift,
    WatchPoint,
)
from fleetsense.missions.settings import SensorSettings
from fleetsense.schedule.algorithms import Ground, ScheduleSettings, central_scheduler
from fleetsense.schedule.timetable import repair

# Seconds.
_EAGER_FOR, _EAGER_PERIOD, _PERIOD = 10.0, 1.0, 10.0
_FOR_THE_SENSORS = 10.0
"""How long a restarted planner waits to hear of every sensor's battery before it plans."""
_STAND_INS = {"pop": "serial", "pop-coverage": "greedy"}
"""What the base runs to estimate the coverage of a schedule that the sensors make themselves."""


@dataclass(frozen=True)
class SensorContext:
    """What the base and every static sensor are told before they start."""

    space: Space
    places: Mapping[str, XY]
    sensors: SensorSettings
    schedule: ScheduleSettings
    allocate: AllocateSettings
    seed: int


class MissionPlanner(Protocol):
    """The protocol that turns the running missions into a `SensorPlan`."""

    listens = (FleetHealth,)
    sends = (SensorPlan, WatchRequest, MissionStatus)

    def __init__(self, setup: SensorContext, loader: Loader) -> None:
        self._setup, self._names = setup, list(setup.places)
        schedule = _STAND_INS.get(setup.schedule.algorithm, setup.schedule.algorithm)
        self._schedule = central_scheduler(schedule, loader)
        self._choose = setup.allocate.chooser(setup.seed, loader)
        self._xy = np.reshape(list(setup.places.values()), (-1, 2))
        self._ground = Ground(setup.space, self._xy, setup.sensors.detector)
        self._missions: dict[str, Mission] = {}
        self._energy = np.full(len(self._names), setup.sensors.capacity)
        self._alive = np.ones(len(self._names), dtype=bool)
        self._awake, self._starts = ~self._alive, np.zeros(len(self._names))
        self._unmet: tuple[XY, ...] = ()
        self._coverage: float | None = None
        self._serial, self._number = Serial(), 0
        self._began: float | None = None
        self._planned_at = -math.inf
        self._outbox: list[Message] = []
        self._played: tuple[Timed, ...] = ()
        self._seen_due = 0
        self._save: Callable[[MissionHistory], None] = lambda history: None
        self._has_resumed = self._owes_a_plan = self._is_saved = False
        self._plan_by: float | None = None

    def resume(
        self, history: MissionHistory | None, save: Callable[[MissionHistory], None]
    ) -> None:
        """Goes on from a journal, and has each change saved before anyone hears of it."""
        self._save = save
        if history is not None:
            self._began, self._played = history.began, history.played
            self._missions = {mission.id: mission for mission in history.running}
            self._is_saved = True
            # Meanwhile the sensors keep to the plan that they have.
            self._has_resumed, self._owes_a_plan = True, bool(history.running or history.played)

    def set_mission(self, mission: Mission, now: float) -> MissionStatus:
        """Adds, changes or ends a mission. `flush` returns what this has to send.

        Raises `FleetError`, and changes nothing, if it cannot be saved.
        """
        mission.check()
        if mission.is_an_end and mission.id not in self._missions:
            cure = suggest(mission.id, self._missions) if self._missions else "there are none"
            raise InputError(f"no mission is named '{mission.id}'; {cure}")
        return self._change(mission, self._played, now)

    def play(self, missions: Sequence[Timed], now: float) -> None:
        """Gives those of the scenario's missions that are due, each once."""
        began = self._began = now if self._began is None else self._began
        if missions and not self._is_saved:
            # Those still to come count from this start, whatever restarts lie between.
            self._write(self._history())
        due = [timed for timed in missions if timed[0] <= now - began + TIME_SLACK]
        for index, timed in enumerate(due if len(due) > self._seen_due else ()):
            if self._played.count(timed) < due[: index + 1].count(timed):
                self._change(timed[1], (*self._played, timed), now)
        self._seen_due = len(due)

    def _change(self, mission: Mission, played: tuple[Timed, ...], now: float) -> MissionStatus:
        self._began = now if self._began is None else self._began
        verb = (
            "ended" if mission.is_an_end else "changed" if mission.id in self._missions else "added"
        )
        if 0 < mission.lifetime <= now - self._began:
            verb += f", but the network is already {now - self._began:.0f} s old"
        missions = {
            n: m for n, m in (self._missions | {mission.id: mission}).items() if not m.is_an_end
        }
        self._write(replace(self._history(), running=tuple(missions.values()), played=played))
        self._missions, self._played = missions, played
        return self._replan(f"{mission.id} {verb}", None, now)

    def flush(self) -> list[Message]:
        sent, self._outbox = self._outbox, []
        return sent

    def receive(self, message: Message, now: float) -> list[Message]:
        assert isinstance(message, FleetHealth)
        nodes, was_alive = {node.node: node for node in message.nodes}, self._alive.copy()
        for index, node in (
            (i, nodes[name]) for i, name in enumerate(self._names) if name in nodes
        ):
            if node.condition is not Condition.NEVER_SEEN:
                self._energy[index] = node.energy
            self._alive[index] = node.state is not Health.FAILED
        changed = self._alive != was_alive
        if self._owes_a_plan:
            # Until its first wake, a simulated clock may still read zero.
            seen = (node.condition is not Condition.NEVER_SEEN for node in nodes.values())
            if self._plan_by is not None and all(seen):
                self._replan("resumed", None, now)
        elif changed.any() and self._missions:
            self._replan(f"repair for {', '.join(compress(self._names, changed))}", changed, now)
        return self.flush()

    def leap(self, seconds: float) -> None:
        if self._began is not None and not self._has_resumed:
            self._began += seconds
            with suppress(FleetError):
                if self._is_saved:
                    self._write(self._history())

    def wake(self, now: float) -> list[Message]:
        self._began = now if self._began is None else self._began
        self._plan_by = self._plan_by or now + _FOR_THE_SENSORS
        if self._owes_a_plan and now >= self._plan_by:
            self._replan("resumed", None, now)
        eager = self._owes_a_plan or now - self._planned_at < _EAGER_FOR
        self.next_wake = next_multiple(now, _EAGER_PERIOD if eager else _PERIOD)
        return [*self.flush(), self._plan(now), WatchRequest(self._unmet)] if self._number else []

    def _write(self, history: MissionHistory) -> None:
        self._save(history)
        self._is_saved = True

    def _history(self) -> MissionHistory:
        return MissionHistory(self._began or 0.0, tuple(self._missions.values()), self._played)

    def _time_left(self, now: float) -> float:
        lifetime = max((mission.lifetime for mission in self._missions.values()), default=0.0)
        return max(0.0, lifetime - max(0.0, now - (self._began or 0.0)))

    def _watches(self) -> tuple[WatchPoint, ...]:
        missions = self._missions.values()
        return tuple(WatchPoint(point, m.probability) for m in missions for point in m.points)

    def _replan(self, cause: str, changed: Mask | None, now: float) -> MissionStatus:
        """After a failure or a return, only the sensors near it change."""
        setup, regions, time_left = self._setup, self._ground.regions, self._time_left(now)
        area = setup.space.free.area
        if self._coverage is None:
            self._coverage = regions.coverage(self._starts, self._alive.astype(float)) / area
        was_awake = self._awake
        self._allocate(keep=changed is not None)
        shares = [
            setup.sensors.duty(energy, time_left, setup.schedule.cycle) for energy in self._energy
        ]
        duty = np.where(self._awake, 1.0, shares) * self._alive
        if changed is not None:
            moved = self._xy[changed | (was_awake != self._awake)]
            near = KDTree(moved).query(self._xy)[0] < 2 * setup.sensors.range
            self._starts = repair(regions, duty, self._starts, np.flatnonzero(near).tolist())
        elif (duty[self._alive] < 1).any():
            self._starts = self._schedule(self._ground, duty, random_stream(setup.seed, "schedule"))

        before, self._coverage = self._coverage, regions.coverage(self._starts, duty) / area
        lives = np.array(list(map(setup.sensors.lasts, self._energy, self._awake)))
        awake, short = (
            tuple(compress(self._names, m))
            for m in (self._awake, self._alive & (lives < time_left))
        )
        status = MissionStatus(
            now,
            cause,
            tuple(self._missions.values()),
            before,
            self._coverage,
            awake,
            self._unmet,
            short,
        )
        self._number, self._planned_at, self.next_wake = self._serial.next(now), now, now
        self._outbox.append(status)
        self._owes_a_plan = False
        return status

    def _allocate(self, keep: bool) -> None:
        setup, watches = self._setup, self._watches()
        points = np.reshape([watch.position for watch in watches], (-1, 2))
        chances = setup.sensors.detector.chances(setup.space, self._xy, points)
        costs = np.array([setup.sensors.cost(energy) for energy in self._energy])
        required = [watch.probability for watch in watches]
        cover, unmet = Cover.of(chances.multiply(self._alive[:, None]), required, costs)
        kept = np.flatnonzero(self._awake & self._alive & keep).tolist()
        rest = cover.without(kept)
        self._awake = np.isin(range(len(costs)), [*kept, *self._choose(rest)])
        self._unmet = tuple(dict.fromkeys(watches[index].position for index in unmet))

    def _plan(self, now: float) -> SensorPlan:
        is_local = self._setup.allocate.algorithm == LOCAL_GREEDY
        awake = self._awake & (not is_local)
        shifts = tuple(map(Shift, self._names, self._starts.tolist(), awake.tolist()))
        return SensorPlan(
            sender=BASE,
            robot=EVERYONE,
            sequence=self._serial.next(now),
            number=self._number,
            time_left=self._time_left(now),
            phase=now / self._setup.schedule.cycle % 1,
            shifts=shifts,
            watches=self._watches() if is_local else (),
        )
