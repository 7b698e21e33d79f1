"""Interfaces that ROS's wheels lack, built for the tests alone. Only their fields matter."""

import ctypes
import os
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from support import ROOT

INTERFACES = {
    "nav2_msgs": (
        "action/NavigateToPose.action",
        ["geometry_msgs/PoseStamped pose", "string behavior_tree", "---"],
        ["uint16 error_code", "string error_msg", "---"],
        ["geometry_msgs/PoseStamped current_pose", "builtin_interfaces/Duration navigation_time"],
        ["builtin_interfaces/Duration estimated_time_remaining", "int16 number_of_recoveries"],
        ["float32 distance_remaining"],
    ),
    "tf2_msgs": ("msg/TFMessage.msg", ["geometry_msgs/TransformStamped[] transforms"]),
}

_CMAKE = """cmake_minimum_required(VERSION 3.21)
project({name} C CXX)
include("{root}/cmake/ros_wheels.cmake")
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
rosidl_generate_interfaces({name} {file} DEPENDENCIES builtin_interfaces geometry_msgs)
ament_package()
"""
_PACKAGE = """<package format="3"><name>{name}</name><version>0.0.0</version>
<description>A stand-in.</description><license>Apache-2.0</license>
<maintainer email="maintainers@fleetsense.example">Fleetsense maintainers</maintainer>
<member_of_group>rosidl_interface_packages</member_of_group></package>
"""


def provide(patch):
    """Makes both importable here and in child processes. The real ones win where they exist."""
    prefix = Path(sys.prefix if sys.prefix != sys.base_prefix else ROOT / "build", "stand-ins")
    missing = [name for name in INTERFACES if find_spec(name) is None]
    for name in missing:
        if not (prefix / "share" / name / "package.xml").exists():
            _build(name, prefix)
    if missing:
        patch.syspath_prepend(prefix / "python")
        for variable, folder in (("PYTHONPATH", "python"), ("LD_LIBRARY_PATH", "lib")):
            patch.setenv(variable, str(prefix / folder), prepend=os.pathsep)
        # This process has read its library path already. Each library needs those before it.
        for part in ("generator_c", "typesupport*", "generator_py"):
            for library in sorted((prefix / "lib").glob(f"*__rosidl_{part}.so")):
                ctypes.CDLL(library)


def _build(name, prefix):
    source, (file, *lines) = prefix / "src" / name, INTERFACES[name]
    (source / file).parent.mkdir(parents=True, exist_ok=True)
    (source / file).write_text("".join(f"{line}\n" for group in lines for line in group))
    (source / "CMakeLists.txt").write_text(_CMAKE.format(name=name, file=file, root=ROOT))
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
