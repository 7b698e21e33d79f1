"""Keeps a robot's last pose across restarts."""

import json
import math
from collections.abc import Callable
from pathlib import Path

from fleetsense.core.geometry import Pose
from fleetsense.record.folder import replace_file
from fleetsense.robot.pose.relocalisation import NO_ODOMETRY, LastPose

FORMAT, VERSION = "fleetsense-pose", 1


class PoseFile:
    """The file that holds one robot's last pose."""

    def __init__(self, path: Path, warn: Callable[[str], object]) -> None:
        self._path, self._warn = path, warn
        self._can_write = True

    def read(self, start: Pose) -> LastPose | None:
        """None if there has been no earlier run. A damaged file shows that there was one."""
        try:
            content = json.loads(self._path.read_bytes())
            if (content["format"], content["version"]) != (FORMAT, VERSION):
                raise ValueError("it has another format")
            pose, odometry = (Pose(*map(float, content[key])) for key in ("pose", "odometry"))
            last = LastPose(pose, odometry, float(content.get("time", 0.0)))
            if not all(map(math.isfinite, (*last.pose, *last.odometry, last.time))):
                raise ValueError("a number is not finite")
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, KeyError, TypeError) as error:
            self._warn(f"{self._path}: the last pose cannot be read ({error})")
            return LastPose(start, NO_ODOMETRY)
        return last

    def write(self, last: LastPose) -> None:
        content = {
            "format": FORMAT,
            "version": VERSION,
            "pose": last.pose,
            "odometry": last.odometry,
            "time": last.time,
        }
        could, self._can_write = self._can_write, True
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            replace_file(self._path, json.dumps(content))
        except OSError as error:
            self._can_write = False
            if could:
                self._warn(f"{self._path}: the last pose cannot be kept ({error.strerror})")
