"""Interfaces that ROS's wheels lack, built for the tests alone. Only their fields matter."""

import ctypes
import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from support import ROOT

_HEADER = "std_msgs/Header header"
_RESULT = "bool success True; uint16 error_code"
INTERFACES = {
    "nav2_msgs": {
        "action/NavigateToPose.action": """
            geometry_msgs/PoseStamped pose; string behavior_tree; ---
            uint16 error_code; string error_msg; ---
            geometry_msgs/PoseStamped current_pose; builtin_interfaces/Duration navigation_time
            builtin_interfaces/Duration estimated_time_remaining; int16 number_of_recoveries
            float32 distance_remaining""",
        "action/DockRobot.action": f"""
            bool use_dock_id True; string dock_id; geometry_msgs/PoseStamped dock_pose
            string dock_type; float32 max_staging_time 1000.0; bool navigate_to_staging_pose True
            ---; {_RESULT}; uint16 num_retries; string error_msg; ---
            uint16 state; builtin_interfaces/Duration docking_time; uint16 num_retries""",
        "action/UndockRobot.action": f"""
            string dock_type; float32 max_undocking_time 30.0; ---
            {_RESULT}; string error_msg; ---""",
    },
    "irobot_create_msgs": {
        "action/Dock.action": "---; bool is_docked; ---; bool sees_dock",
        "action/Undock.action": "---; bool is_docked; ---",
        "msg/DockStatus.msg": f"{_HEADER}; bool dock_visible; bool is_docked",
        "msg/HazardDetection.msg": f"""
            uint8 BACKUP_LIMIT=0; uint8 BUMP=1; uint8 CLIFF=2; uint8 STALL=3; uint8 WHEEL_DROP=4
            uint8 OBJECT_PROXIMITY=5; {_HEADER}; uint8 type""",
        "msg/HazardDetectionVector.msg": f"{_HEADER}; HazardDetection[] detections",
        "msg/WheelStatus.msg": f"""
            {_HEADER}; int16 current_ma_left; int16 current_ma_right
            int16 pwm_left; int16 pwm_right; bool wheels_enabled""",
    },
    "tf2_msgs": {"msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms"},
}

_CMAKE = """cmake_minimum_required(VERSION 3.21)
project({name} C CXX)
include("{root}/cmake/ros_wheels.cmake")
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
rosidl_generate_interfaces({name} {files} DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)
ament_package()
"""
_PACKAGE = """<package format="3"><name>{name}</name><version>0.0.0</version>
<description>A stand-in.</description><license>Apache-2.0</license>
<maintainer email="maintainers@fleetsense.example">Fleetsense maintainers</maintainer>
<member_of_group>rosidl_interface_packages</member_of_group></package>
"""


def provide(patch):
    """Makes them importable here and in child processes. The real ones win where they exist."""
    prefix = Path(sys.prefix if sys.prefix != sys.base_prefix else ROOT / "build", "stand-ins")
    missing = [name for name in INTERFACES if find_spec(name) is None]
    for name in missing:
        built, wanted = prefix / f"{name}.built", repr(INTERFACES[name])
        if not built.exists() or built.read_text() != wanted:
            _build(name, prefix)
            built.write_text(wanted)
    if missing:
        patch.syspath_prepend(prefix / "python")
        for variable, folder in (("PYTHONPATH", "python"), ("LD_LIBRARY_PATH", "lib")):
            patch.setenv(variable, str(prefix / folder), prepend=os.pathsep)
        # This process has read its library path already. Each library needs those before it.
        for part in ("generator_c", "typesupport*", "generator_py"):
            for library in sorted((prefix / "lib").glob(f"*__rosidl_{part}.so")):
                ctypes.CDLL(library)


def _build(name, prefix):
    source, files = prefix / "src" / name, INTERFACES[name]
    shutil.rmtree(source, ignore_errors=True)
    for file, fields in files.items():
        (source / file).parent.mkdir(parents=True, exist_ok=True)
        lines = fields.replace(";", "\n").splitlines()
        (source / file).write_text("".join(f"{line.strip()}\n" for line in lines))
    cmake = _CMAKE.format(name=name, files=" ".join(files), root=ROOT)
    (source / "CMakeLists.txt").write_text(cmake)
    (source / "package.xml").write_text(_PACKAGE.format(name=name))
    options = {
        "BUILD_TESTING": "OFF",
        "CMAKE_INSTALL_PREFIX": prefix,
        "CMAKE_PREFIX_PATH": sys.prefix,
        "PYTHON_INSTALL_DIR": "python",
        "Python3_EXECUTABLE": sys.executable,
        "Python3_INCLUDE_DIR": sysconfig.get_path("include"),
    }
    definitions = [f"-D{key}={value}" for key, value in options.items()]
    for command in (
        ["cmake", "-S", source, "-B", source / "build", *definitions],
        ["cmake", "--build", source / "build", "--parallel", "2", "--target", "install"],
    ):
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, (done.stdout + done.stderr)[-4000:]
