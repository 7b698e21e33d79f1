"""What Gazebo's parser lets through: no mass, negative sizes, misspellings, invented plugins."""

import subprocess
from functools import cache
from xml.etree import ElementTree

# The names, and the settings that we use, from gz-sim 8 and 9.
SYSTEMS = {
    "physics": ("Physics", ""),
    "user-commands": ("UserCommands", ""),
    "scene-broadcaster": ("SceneBroadcaster", ""),
    "sensors": ("Sensors", "render_engine"),
    "contact": ("Contact", ""),
    "triggered-publisher": ("TriggeredPublisher", "input output service"),
    "diff-drive": (
        "DiffDrive",
        "left_joint right_joint wheel_separation wheel_radius min_linear_velocity frame_id "
        "max_linear_velocity min_linear_acceleration max_linear_acceleration child_frame_id "
        "odom_publish_frequency",
    ),
    "odometry-publisher": (
        "OdometryPublisher",
        "odom_topic odom_frame robot_base_frame odom_publish_frequency",
    ),
    "linearbatteryplugin": (
        "LinearBatteryPlugin",
        "battery_name voltage open_circuit_voltage_constant_coef open_circuit_voltage_linear_coef "
        "capacity resistance smooth_current_tau power_load start_draining fix_issue_225 "
        "initial_charge power_draining_topic stop_power_draining_topic enable_recharge "
        "recharge_by_topic charging_time",
    ),
}
_POSITIVE = ("mass", "size", "radius", "length", "ixx", "iyy", "izz", "capacity")
_OUTSIDE_THE_SPECIFICATION = ("gz_frame_id",)


def is_valid(path):
    done = subprocess.run(["ign", "sdf", "-k", path], capture_output=True, text=True)
    # For a version that it does not know, it prints an error and exits with 0.
    return done.returncode == 0 and "Valid." in done.stdout and "Error" not in done.stderr


def faults(text):
    return list(_faults(ElementTree.fromstring(text), _specification()))


@cache
def _specification():
    described = subprocess.run(["ign", "sdf", "-d", "1.7"], capture_output=True, text=True).stdout
    return ElementTree.fromstring(described[described.index("<element") :])


def _faults(element, allowed):
    known = {child.get("name"): child for child in allowed.findall("element")}
    for child in element:
        if child.tag in _POSITIVE and min(map(float, child.text.split())) <= 0:
            yield f"{child.tag} is not positive"
        if child.tag == "plugin":
            yield from _plugin_faults(child, element)
        elif child.tag in known:
            yield from _faults(child, known[child.tag])
        elif child.tag not in _OUTSIDE_THE_SPECIFICATION:
            yield f"unknown element {child.tag}"


def _plugin_faults(plugin, owner):
    stem = plugin.get("filename").removeprefix("gz-sim-").removesuffix("-system")
    kind, settings = SYSTEMS.get(stem, (None, ""))
    if plugin.get("name") != f"gz::sim::systems::{kind}":
        yield f"unknown plugin {stem}"
    joints = [joint.get("name") for joint in owner.findall("joint")]
    for child in plugin:
        if child.tag not in settings.split():
            yield f"unknown setting {child.tag}"
        elif child.tag.endswith("_joint") and child.text not in joints:
            yield f"unknown joint {child.text}"
