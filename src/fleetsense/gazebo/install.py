"""Finds gz-sim, and something that can bridge it to ROS."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

from fleetsense.core.errors import FleetError

RELAY = Path(__file__).with_name("relay.py")

_OWN = Path(sys.prefix, "gazebo", "bin", "gz")
"""Where `make gazebo` installs it."""
_CURE = (
    "run 'make gazebo' in Fleetsense's source folder, or with ROS from apt, "
    "'sudo apt install ros-$ROS_DISTRO-ros-gz'"
)


@dataclass(frozen=True)
class Gazebo:
    program: str
    variables: dict[str, str] = field(default_factory=dict)
    """What its programs need in their environment."""

    def environment(self) -> dict[str, str]:
        return os.environ | self.variables

    def python_with_bindings(self) -> str | None:
        """A Python that can talk to this Gazebo."""
        prefix = Path(self.program).resolve().parent.parent
        for python in filter(Path.exists, (prefix / "bin" / "python3", Path(sys.executable))):
            check = [str(python), str(RELAY), "--check"]
            if not subprocess.run(check, env=self.environment(), capture_output=True).returncode:
                return str(python)
        return None


def installed() -> list[Gazebo]:
    """The one on the PATH first."""
    programs = dict.fromkeys(filter(None, [shutil.which("gz"), shutil.which(_OWN)]))
    return [Gazebo(program, _variables(Path(program))) for program in programs]


def ros_gz_bridge() -> str | None:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    programs = (Path(prefix, "lib", "ros_gz_bridge", "parameter_bridge") for prefix in prefixes)
    return next((str(program) for program in programs if program.exists()), None)


def find_gazebo() -> Gazebo:
    """The first that has the simulator, and that the bridge or our relay can reach."""
    found = [gazebo for gazebo in installed() if _has_the_simulator(gazebo)]
    if not found:
        raise FleetError(f"this needs Gazebo, but 'gz sim' was not found; {_CURE}")
    for gazebo in found:
        if ros_gz_bridge() or gazebo.python_with_bindings():
            return gazebo
    raise FleetError(
        f"{found[0].program} has neither ros_gz_bridge nor Python bindings for gz-transport "
        f"to join it to ROS; {_CURE}"
    )


def _has_the_simulator(gazebo: Gazebo) -> bool:
    """Gazebo Classic has a `gz` too."""
    command = [gazebo.program, "sim", "--versions"]
    done = subprocess.run(command, env=gazebo.environment(), capture_output=True)
    return done.returncode == 0 and done.stdout[:1].isdigit()


def _variables(program: Path) -> dict[str, str]:
    """A conda environment that is not activated needs its own Ruby, libraries and shaders."""
    prefix = program.resolve().parent.parent
    if not (prefix / "conda-meta").is_dir():
        return {}
    return {
        "PATH": os.pathsep.join([str(prefix / "bin"), os.environ.get("PATH", "")]),
        "OGRE2_RESOURCE_PATH": str(prefix / "lib" / "OGRE-Next"),
        "LD_LIBRARY_PATH": "",
        "PYTHONPATH": "",
    }
