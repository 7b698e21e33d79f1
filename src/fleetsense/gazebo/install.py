"""Finds gz-sim, and something that can bridge it to ROS."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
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
    """One installation, by its `gz` command."""

    program: Path

    @property
    def variables(self) -> dict[str, str]:
        """A conda environment that is not activated needs its own Ruby, libraries and shaders."""
        if not (self._prefix / "conda-meta").is_dir():
            return {}
        return {
            "PATH": os.pathsep.join([str(self._prefix / "bin"), os.environ.get("PATH", "")]),
            "OGRE2_RESOURCE_PATH": str(self._prefix / "lib" / "OGRE-Next"),
            "LD_LIBRARY_PATH": "",
            "PYTHONPATH": "",
        }

    def environment(self) -> dict[str, str]:
        return os.environ | self.variables

    def has_the_simulator(self) -> bool:
        """Gazebo Classic has a `gz` too."""
        done = self._try(self.program, "sim", "--versions")
        return done.returncode == 0 and done.stdout[:1].isdigit()

    def python_with_bindings(self) -> Path | None:
        """A Python that can talk to this Gazebo."""
        pythons = filter(Path.exists, (self._prefix / "bin" / "python3", Path(sys.executable)))
        return next((p for p in pythons if not self._try(p, RELAY, "--check").returncode), None)

    @property
    def _prefix(self) -> Path:
        return self.program.resolve().parent.parent

    def _try(self, *command: str | Path) -> subprocess.CompletedProcess[bytes]:
        return subprocess.run(command, env=self.environment(), capture_output=True)


def ros_gz_bridge() -> str | None:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    programs = (Path(prefix, "lib", "ros_gz_bridge", "parameter_bridge") for prefix in prefixes)
    return next((str(program) for program in programs if program.exists()), None)


def find_gazebo() -> Gazebo:
    """The one on the PATH or else our own, provided that the bridge or the relay can reach it."""
    programs = filter(None, [shutil.which("gz"), shutil.which(_OWN)])
    found = [gazebo for gazebo in map(Gazebo, map(Path, programs)) if gazebo.has_the_simulator()]
    if not found:
        raise FleetError(f"this needs Gazebo, but 'gz sim' was not found; {_CURE}")
    for gazebo in found:
        if ros_gz_bridge() or gazebo.python_with_bindings():
            return gazebo
    raise FleetError(
        f"{found[0].program} has neither ros_gz_bridge nor Python bindings for gz-transport "
        f"to join it to ROS; {_CURE}"
    )


def can_render_without_a_screen() -> bool:
    """Each EGL driver, be it Mesa's or a GPU maker's, registers in one of these folders."""
    folders = (Path(root, "glvnd", "egl_vendor.d") for root in ("/usr/share", "/etc"))
    return any(any(folder.glob("*.json")) for folder in folders)
