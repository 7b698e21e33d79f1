"""The scenario's `roster`: the robots that join, leave or are serviced in a simulated mission."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fleetsense.core.errors import InputError, suggest
from fleetsense.core.geometry import Pose, wrap_angle
from fleetsense.core.membership import MemberState
from fleetsense.core.settings import SettingError
from fleetsense.core.yaml_file import YamlFile
from fleetsense.field import Field
from fleetsense.robot.model import RobotSettings
from fleetsense.scenario.robot_models import robot_values
from fleetsense.scenario.starts import check_name

CARRIED_OFF_AFTER = 30.0
"""Seconds after which a retired robot is switched off and taken from a simulated world."""
_STATES = {
    "admit": MemberState.ACTIVE,
    "service": MemberState.OUT_OF_SERVICE,
    "retire": MemberState.RETIRED,
}
_VERBS = ("join", *_STATES)


@dataclass(frozen=True)
class Arrival:
    """An unlisted robot is put down and switched on."""

    at: float
    robot: str
    pose: Pose
    own: Mapping[str, Any] = field(default_factory=dict)
    """The settings in which it departs from `robots`."""

    def settings(self, robots: RobotSettings) -> RobotSettings:
        return robots.changed(**self.own)


@dataclass(frozen=True)
class RosterCommand:
    """An operator asks for a robot's state."""

    at: float
    robot: str
    state: MemberState


@dataclass(frozen=True)
class RosterPlan:
    """What a simulated world and its operator do to the fleet. No protocol may know of it."""

    arrivals: tuple[Arrival, ...] = ()
    commands: tuple[RosterCommand, ...] = ()
    """In order of time."""

    @property
    def retired(self) -> set[str]:
        return {each.robot for each in self.commands if each.state is MemberState.RETIRED}

    @property
    def times(self) -> list[float]:
        return [*(each.at for each in self.arrivals), *(each.at for each in self.commands)]


def joiners(file: YamlFile) -> list[str]:
    return [item["join"] for item in file.data.get("roster", []) if "join" in item]


def read_roster(
    file: YamlFile,
    floor: Field,
    robots: RobotSettings,
    listed: Collection[str],
    sensors: Collection[str],
) -> RosterPlan:
    arrivals: dict[str, Arrival] = {}
    commands: list[RosterCommand] = []
    busy_until: dict[str, float] = {}
    retired: set[str] = set()
    items = file.data.get("roster", [])
    for index, item in sorted(enumerate(items), key=lambda pair: pair[1]["at"]):
        at, verb = float(item["at"]), _verb(file, index)
        name, place = item[verb], ("roster", index, verb)
        if verb == "join":
            check_name(name, [*listed, *sensors, *arrivals], file.locate(place))
            arrivals[name] = _arrival(file, index, floor, robots)
            continue
        if name not in (known := [*listed, *arrivals]):
            problem = f"no robot named '{name}' is listed, or has joined by {at:g} s"
            raise file.error(place, f"{problem}; {suggest(name, known)}")
        if name in retired:
            raise file.error(place, f"{name} is retired by then; use service, or join a new name")
        if at < busy_until.get(name, 0.0):
            problem = f"{name} is out of service until {busy_until[name]:g} s"
            raise file.error(place, f"{problem}; do this later, or remove that back_at")
        commands.append(RosterCommand(at, name, _STATES[verb]))
        retired |= {name} if verb == "retire" else set()
        if "back_at" in item:
            busy_until[name] = back_at = float(item["back_at"])
            if back_at <= at:
                raise file.error(["roster", index, "back_at"], f"must be later than at ({at:g} s)")
            commands.append(RosterCommand(back_at, name, MemberState.ACTIVE))
    return RosterPlan(tuple(arrivals.values()), tuple(sorted(commands, key=lambda each: each.at)))


def check_start(pose: Pose, floor: Field, settings: RobotSettings) -> None:
    """Raises `InputError` unless a robot with these settings can stand there."""
    body = settings.body
    if not floor.is_free(pose.xy)[0] or floor.clearance([pose.xy])[0] <= body.radius:
        space, cure = floor.roadmap(body.clearance).space, "use a wider field"
        if not space.shape.is_empty:
            x, y = space.clamp(np.array(pose.xy))
            cure = f"the nearest place with room is [{x:.2f}, {y:.2f}]"
        raise InputError(f"[{pose.x:g}, {pose.y:g}] has no room for a {settings.model}; {cure}")


def _verb(file: YamlFile, index: int) -> str:
    item = file.data["roster"][index]
    verbs = [verb for verb in _VERBS if verb in item]
    if len(verbs) != 1:
        raise file.error(["roster", index], "give exactly one of join, admit, service and retire")
    for key in item:
        belongs_to = "service" if key == "back_at" else "join"
        if key not in ("at", *verbs) and belongs_to != verbs[0]:
            raise file.error(["roster", index, key], f"goes with {belongs_to}; remove it")
    return verbs[0]


def _arrival(file: YamlFile, index: int, floor: Field, robots: RobotSettings) -> Arrival:
    item, place = file.data["roster"][index], ("roster", index)
    if "pose" not in item:
        raise file.error(place, "a robot joins with a pose; add pose: [x, y, yaw]")
    x, y, yaw = *map(float, item["pose"][:2]), float(sum(item["pose"][2:]))
    own = robot_values(item)
    pose = Pose(x, y, wrap_angle(yaw))
    try:
        check_start(pose, floor, robots.changed(**own))
    except SettingError as error:
        raise file.error([*place, error.key], error.problem) from error
    except InputError as error:
        raise file.error([*place, "pose"], str(error)) from error
    return Arrival(float(item["at"]), item["join"], pose, own)
