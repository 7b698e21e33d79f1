"""What the dashboard knows of a running fleet."""

from collections import deque
from typing import Any

from fleetsense.core.geometry import XY
from fleetsense.core.health import Alarm, FleetHealth, NodeHealth
from fleetsense.core.membership import STRANGER, Membership, MemberState
from fleetsense.core.protocol import BASE, Message
from fleetsense.core.state import FleetStop, RobotState
from fleetsense.deploy.learning.messages import EventDemand
from fleetsense.deploy.patrol.messages import PatrolStatus
from fleetsense.dispatch.messages import EventNeeds, EventStatus
from fleetsense.missions.messages import Mission, MissionStatus, SensorState
from fleetsense.monitor.watchdog.messages import BaseHealth
from fleetsense.scenario import Scenario
from fleetsense.view.base_health import live_base
from fleetsense.view.closures import LiveBuilding
from fleetsense.view.demand import shown_demand
from fleetsense.view.patrol import live_patrol
from fleetsense.view.recent_events import RecentEvents

_RECENT = 50
_MOST_PENDING_SHOWN = 200


class LiveState:
    """The latest of each message, from which the dashboard's frames are made."""

    listens = (
        *LiveBuilding.listens,
        EventStatus,
        EventNeeds,
        Alarm,
        FleetHealth,
        BaseHealth,
        SensorState,
        MissionStatus,
        FleetStop,
        Membership,
        PatrolStatus,
        EventDemand,
    )

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._robots: dict[str, RobotState] = {}
        self._profiles = scenario.profiles
        self._states: dict[str, MemberState] = {}
        self._health: dict[str, NodeHealth] = {}
        self._asleep: set[str] = set()
        self._events = RecentEvents(_RECENT)
        self._base: BaseHealth | None = None
        self._alarms: deque[Alarm] = deque(maxlen=_RECENT)
        self._missions: tuple[Mission, ...] = ()
        self._stopped = False
        self._needs: dict[str, tuple[str, ...]] = {}
        self._building = LiveBuilding()
        self._patrol: PatrolStatus | None = None
        self._demand: EventDemand | None = None

    def see_robot(self, name: str, state: RobotState) -> None:
        self._robots[name] = state

    def see(self, message: Message) -> None:
        self._building.see(message)
        if isinstance(message, EventStatus):
            self._events.see(message)
        elif isinstance(message, EventNeeds):
            self._needs = message.by_event
        elif isinstance(message, BaseHealth):
            self._base = message
        elif isinstance(message, Alarm):
            self._alarms.append(message)
        elif isinstance(message, FleetHealth):
            self._health = {node.node: node for node in message.nodes}
        elif isinstance(message, Membership):
            self._profiles = {name: member.profile for name, member in message.present.items()}
            self._states = {name: member.state for name, member in message.present.items()}
            self._robots = {n: state for n, state in self._robots.items() if n in message.present}
        elif isinstance(message, SensorState):
            (self._asleep.discard if message.awake else self._asleep.add)(message.sensor)
        elif isinstance(message, MissionStatus):
            self._missions = message.missions
        elif isinstance(message, PatrolStatus):
            self._patrol = message
        elif isinstance(message, EventDemand):
            self._demand = message
        elif isinstance(message, FleetStop):
            self._stopped = message.stopped

    def frame(self, now: float, origin: float) -> dict[str, Any]:
        """Times count from the origin."""
        places: dict[str, XY] = {BASE: self._scenario.base, **self._scenario.sensor_places}
        places |= {name: state.position for name, state in self._robots.items()}
        # The page lists them from the end.
        events = [*self._events.ended.values(), *self._events.foremost(_MOST_PENDING_SHOWN)[::-1]]
        polled = ((name, node.poller) for name, node in self._health.items())
        return {
            "time": max(0.0, now - origin),
            "stopped": self._stopped,
            **self._building.frame(origin),
            "robots": list(map(self._robot, self._profiles)),
            "sensors": [
                {"at": place, "awake": name not in self._asleep, **self._condition(name)}
                for name, place in self._scenario.sensor_places.items()
            ],
            "patrol": live_patrol(self._patrol, now),
            "demand": shown_demand(self._demand),
            "links": [(places[a], places[b]) for a, b in polled if a in places and b in places],
            "events": [_event(e, origin) | {"needs": self._needs.get(e.id, ())} for e in events],
            "carried": sorted({name for own in self._profiles.values() for name in own.sensors}),
            "pending": len(self._events.pending),
            "base": live_base(self._base, origin),
            "alarms": [_alarm(alarm, origin) for alarm in self._alarms],
            "missions": [
                {"id": mission.id, "wants": _wants(mission)} for mission in self._missions
            ],
        }

    def _condition(self, name: str) -> dict[str, str]:
        node = self._health.get(name)
        health, trouble = (node.condition.value, node.trouble) if node else ("never seen", "")
        return {"name": name, "health": health, "trouble": trouble}

    def _robot(self, name: str) -> dict[str, Any]:
        state, condition = self._robots.get(name), self._condition(name)
        condition["model"] = self._profiles[name].model
        condition["state"] = self._states.get(name, MemberState.ACTIVE).value
        if condition["state"] == MemberState.OUT_OF_SERVICE:
            condition["health"] = condition["state"]
        elif condition["state"] == MemberState.STRANGER:
            # Its alarm has the cure.
            condition["trouble"] = STRANGER
        if state is None:
            return {"at": None, "charge": None, "doing": "", **condition}
        working = condition["health"] != "failed"
        return {
            "at": state.position,
            "radius": self._profiles[name].radius,
            "yaw": round(state.yaw, 2),
            "charge": round(state.energy / self._profiles[name].full_energy, 3),
            "doing": state.activity.value * working,
            "route": [(round(x, 2), round(y, 2)) for x, y in state.route * working],
            **condition,
        }


def _event(event: EventStatus, origin: float) -> dict[str, Any]:
    words = {"id": event.id, "status": event.status.value, "robot": event.robot}
    return words | {
        "reason": event.reason,
        "time": max(0.0, event.time - origin),
        "at": event.position,
    }


def _alarm(alarm: Alarm, origin: float) -> dict[str, Any]:
    words = {"node": alarm.node, "condition": alarm.condition.value, "reason": alarm.reason}
    return {"time": max(0.0, alarm.time - origin), **words}


def _wants(mission: Mission) -> str:
    wants = [f"last {mission.lifetime / 3600:.3g} h"] if mission.lifetime else []
    if mission.points:
        wants.append(f"watch {len(mission.points)} at {100 * mission.probability:g}%")
    return ", ".join(wants)
