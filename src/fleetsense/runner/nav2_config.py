"""One robot's Nav2 parameters: the installed defaults, our changes, and what is its own."""

from pathlib import Path
from typing import Any

import yaml

from fleetsense.robot.model import FROM_NAV2, MODELS, SCAN_FOR_NAV2, Model
from fleetsense.scenario import Scenario

Tree = dict[str, Any]

_PARAMETERS = "ros__parameters"
_COMMANDING = (
    *("controller_server", "behavior_server", "docking_server"),
    *("velocity_smoother", "collision_monitor"),
)
_COSTMAPS = ("local_costmap", "global_costmap")
_SLOWER_THAN_TOP_SPEED = 3
_BASE_FRAMES = ("base_link", "base_footprint")
_FRAMES = ("odom", *_BASE_FRAMES)


def nav2_parameters(
    defaults: Path, changes: Path, scenario: Scenario, name: str, prefixed: bool
) -> Tree:
    """Starting from the installed defaults keeps up with each distribution's servers."""
    tree: Tree = yaml.safe_load(defaults.read_text(encoding="utf-8"))
    for layer in yaml.safe_load(changes.read_text(encoding="utf-8")), _of_the_robot(scenario, name):
        _merge(tree, layer)
    settings = scenario.settings_of(name)
    _keep_to_limits(tree, settings.body)
    topics, prefix = settings.body.topics, f"{name}/" * prefixed
    is_masked = bool(settings.scan_mask or settings.scan_mask_radius)
    # The relayed scan has the frames of the real robot, which Gazebo's may not share.
    is_relayed = prefixed or (is_masked and not settings.prefixed_frames)
    # Jazzy's defaults name /scan and /odom, which no namespaced robot has.
    renamed = {
        "scan": f"/{name}/{SCAN_FOR_NAV2 if is_relayed else topics.scan}",
        "odom": f"/{name}/{topics.odom}",
        "local_costmap/published_footprint": f"/{name}/local_costmap/published_footprint",
    }
    frames, body = {frame: frame for frame in _FRAMES}, settings.body
    turtlebot = MODELS.get(body.based_on or settings.model)
    if turtlebot is None or turtlebot.base_frame != body.base_frame:
        # Only a TurtleBot is sure to have both of the frames that Nav2's defaults name.
        frames |= dict.fromkeys(_BASE_FRAMES, body.base_frame)
    _rename(tree, renamed, {usual: prefix + own for usual, own in frames.items()})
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
    radius = body.radius + body.extra_wall_margin
    costmaps = {kind: {kind: {_PARAMETERS: {"robot_radius": radius}}} for kind in _COSTMAPS}
    return {node: {_PARAMETERS: values} for node, values in own.items()} | costmaps


def _keep_to_limits(tree: Tree, body: Model) -> None:
    """Adapts what was chosen for a robot at its full speed and its usual clearance."""
    controller = tree["controller_server"][_PARAMETERS]
    for part, key in (
        (controller["FollowPath"], "rotate_to_heading_angular_vel"),
        (tree["behavior_server"][_PARAMETERS], "max_rotational_vel"),
        (tree["behavior_server"][_PARAMETERS], "min_rotational_vel"),
    ):
        if key in part:
            part[key] = min(part[key], body.max_turn_rate)
    progress = controller.get("progress_checker", {})
    if {"required_movement_radius", "movement_time_allowance"} <= progress.keys():
        needed = _SLOWER_THAN_TOP_SPEED * progress["required_movement_radius"] / body.max_speed
        progress["movement_time_allowance"] = max(progress["movement_time_allowance"], needed)
    wider = max(0.0, body.radius - max(model.radius for model in MODELS.values()))
    for kind in _COSTMAPS:
        inflation = tree[kind][kind][_PARAMETERS].get("inflation_layer", {})
        if "inflation_radius" in inflation:
            inflation["inflation_radius"] += body.extra_wall_margin + wider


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
