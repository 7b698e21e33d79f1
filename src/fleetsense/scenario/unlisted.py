"""Starts a robot that the scenario does not list, from what its own computer is told."""

from collections.abc import Mapping
from typing import Any

from fleetsense.core.errors import InputError, suggest
from fleetsense.core.geometry import Pose, wrap_angle
from fleetsense.core.settings import SettingError
from fleetsense.core.yaml_file import parse_number
from fleetsense.robot.model import PoseSource
from fleetsense.scenario.model import Scenario
from fleetsense.scenario.robot_models import robot_values
from fleetsense.scenario.roster import check_start
from fleetsense.scenario.starts import check_name

START_POSE = "start_pose"
"""The parameter that gives such a robot its start."""
_LOCALISERS = (PoseSource.AMCL, PoseSource.TF, PoseSource.TRUTH)


def with_unlisted(scenario: Scenario, name: str, pose: str, given: Mapping[str, Any]) -> Scenario:
    """`pose` is X Y YAW, or empty. With no pose and no localiser, the name is taken for a typo."""
    try:
        own = robot_values(dict(given))
        settings = scenario.robots.changed(**own)
    except (SettingError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{name}: robots.{error}") from error
    if not pose and settings.pose_from not in _LOCALISERS:
        problem = f"has no robot named '{name}'; {suggest(name, scenario.places)}"
        elsewhere = f'to a command, --pose; to a node, -p {START_POSE}:="X Y YAW"'
        cure = f'pose:="X Y YAW" ({elsewhere}), or a localiser'
        raise InputError(f"{scenario.path}: {problem}\nA robot that is to join needs {cure}.")
    check_name(name, scenario.places, "name")
    start = _read_pose(pose) if pose else None
    if start is not None:
        try:
            check_start(start, scenario.field, settings)
        except InputError as error:
            raise InputError(f"{scenario.path}: the pose of {name}: {error}") from error
    return scenario.with_robot(name, start, own)


def for_host(scenario: Scenario, name: str, pose: str, model: str) -> Scenario:
    """The scenario of a real robot or sensor that is started with these arguments."""
    if name not in scenario.places:
        return with_unlisted(scenario, name, pose, {"model": model} if model else {})
    if pose or model:
        cure = "leave out the pose and the model, or choose a new name"
        raise InputError(f"{scenario.path}: lists {name}, and gives its start; {cure}")
    return scenario


def unlisted_parameters(scenario: Scenario, name: str) -> dict[str, Any]:
    """Those from which each of the robot's nodes makes this scenario again."""
    if name not in scenario.unlisted:
        return {}
    start = scenario.unlisted[name]
    own = {f"robots.{key}": value for key, value in scenario.exceptions[name].items()}
    return own | ({START_POSE: " ".join(map(repr, start))} if start else {})


def _read_pose(text: str) -> Pose:
    words = text.strip("[] ").replace(",", " ").split()
    numbers = [number for word in words if (number := parse_number(word)) is not None]
    if len(numbers) != len(words) or len(words) not in (2, 3):
        cure = 'give X Y YAW in metres and radians, such as "2.0 1.5 0"'
        raise InputError(f"{text!r:.80} is not a pose; {cure}")
    x, y, yaw = [*numbers, 0.0][:3]
    return Pose(float(x), float(y), wrap_angle(yaw))
