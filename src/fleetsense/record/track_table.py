"""Writes `track.csv`."""

import math

from fleetsense.core.geometry import XY
from fleetsense.record.tables import Table
from fleetsense.record.truth import GroundTruth, TruePose

HEADER = "time,robot,x,y,yaw,energy"


class TrackTable:
    """While no robot moves, it may leave entries out, but never the last before one does."""

    def __init__(self, table: Table, standing: float) -> None:
        self._table, self._standing = table, standing
        self._poses: dict[str, tuple[XY, float, str]] = {}
        self._left_out: GroundTruth | None = None
        self._due = -math.inf

    def add(self, truth: GroundTruth, has_moved: bool) -> None:
        if self._standing:
            if has_moved or any(map(self._has_turned, truth.robots)):
                self.catch_up()
            elif truth.time < self._due:
                self._left_out = truth
                return
        self._write(truth)

    def catch_up(self) -> None:
        if self._left_out is not None:
            self._write(self._left_out)

    def _has_turned(self, robot: TruePose) -> bool:
        return robot.robot not in self._poses or self._poses[robot.robot][1] != robot.yaw

    def _write(self, truth: GroundTruth) -> None:
        self._left_out, self._due = None, truth.time + self._standing - 1e-6
        time, lines = f"{truth.time:.1f}", []
        for robot in truth.robots:
            pose = self._poses.get(robot.robot)
            if pose is None or pose[0] != robot.position or pose[1] != robot.yaw:
                x, y = robot.position
                text = f",{robot.robot},{x:.4f},{y:.4f},{robot.yaw:.4f},"
                pose = self._poses[robot.robot] = robot.position, robot.yaw, text
            lines.append(f"{time}{pose[2]}{robot.energy:.2f}\n")
        self._table.file.write("".join(lines))
