"""One robot's Nav2 parameters: the installed defaults, our changes, and what is its own."""

from pathlib import Path
from typing import Any

import yaml

from fleetsense.robot.model import FROM_NAV2
from fleetsense.scenario import Scenario

Tree = dict[str, Any]

_PARAMETERS = "ros__parameters"
_COMMANDING = (
    *("controller_server", "behavior_server", "docking_server"),
    *("velocity_smoother", "collision_monitor"),
)
_FRAMES = ("odom", "base_link", "base_footprint")


def nav2_parameters(
    defaults: Path, changes: Path, scenario: Scenario, name: str, prefixed: bool
) -> Tree:
    """Starting from the installed defaults keeps up with each distribution's servers."""
    tree: Tree = yaml.safe_load(defaults.read_text(encoding="utf-8"))
    for layer in yaml.safe_load(changes.read_text(encoding="utf-8")), _of_the_robot(scenario, name):
        _merge(tree, layer)
    topics, prefix = scenario.robots.body.topics, f"{name}/" * prefixed
    # Jazzy's defaults name /scan and /odom, which no namespaced robot has.
    renamed = {
        "scan": f"/{name}/{topics.scan}",
        "odom": f"/{name}/{topics.odom}",
        "local_costmap/published_footprint": f"/{name}/local_costmap/published_footprint",
    }
    _rename(tree, renamed, {frame: prefix + frame for frame in _FRAMES})
    return tree


def _of_the_robot(scenario: Scenario, name: str) -> Tree:
    settings = scenario.settings_of(name)
    body = settings.body
    own: Tree = {node: {"enable_stamped_cmd_vel": settings.stamped_cmd_vel} for node in _COMMANDING}
    own["collision_monitor"]["cmd_vel_out_topic"] = FROM_NAV2
    # The robot's process gives the pose, since a restarted AMCL would believe a configured one.
    own["amcl"] = {"set_initial_pose": False, "laser_max_range": body.lidar_range}
    own["velocity_smoother"] |= {
        "max_velocity": [body.max_speed, 0.0, body.max_turn_rate],
        "min_velocity": [-body.max_speed, 0.0, -body.max_turn_rate],
    }
    own["controller_server"]["FollowPath"] = {"desired_linear_vel": body.max_speed}
    costmap = {_PARAMETERS: {"robot_radius": body.radius}}
    costmaps = {kind: {kind: costmap} for kind in ("local_costmap", "global_costmap")}
    return {node: {_PARAMETERS: values} for node, values in own.items()} | costmaps


def _merge(tree: Tree, layer: Tree) -> None:
    for key, value in layer.items():
        # Another plugin takes none of the old one's parameters.
        if isinstance(value, dict) and "plugin" not in value and key in tree:
            _merge(tree[key], value)
        else:
            tree[key] = value


def _rename(tree: Tree, topics: dict[str, str], frames: dict[str, str]) -> None:
    for key, value in tree.items():
        if isinstance(value, dict):
            _rename(value, topics, frames)
        elif isinstance(value, str) and key.endswith("topic"):
            tree[key] = topics.get(value.lstrip("/"), value)
        elif isinstance(value, str) and "frame" in key:
            tree[key] = frames.get(value, value)
