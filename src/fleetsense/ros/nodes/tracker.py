"""Gives the records the fleet's track of real robots, or in a simulator of the user's own."""

from functools import partial

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from scipy.spatial import KDTree

from fleetsense.core.geometry import Pose
from fleetsense.core.state import RobotState
from fleetsense.record.truth import TruePose
from fleetsense.robot.model import GROUND_TRUTH
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.track import Track


class TrackerNode(FleetNode):
    """The `tracker` node."""

    def __init__(self) -> None:
        super().__init__("tracker")
        description = f"Whether poses come from each robot's {GROUND_TRUTH}, not from its belief."
        self._is_true = self.parameter("truth", False, description)
        scenario = self.scenario
        self._poses = dict(scenario.starts)
        self._energy = dict.fromkeys(scenario.starts, scenario.robots.full_energy)
        self._touching = np.zeros(len(self._poses), dtype=bool)
        self._contacts = np.zeros(len(self._poses), dtype=int)
        self.follow_robots(self._on_state)
        for name in scenario.starts if self._is_true else ():
            take = partial(self._poses.__setitem__, name)
            self.subscribe(
                Odometry, f"/{name}/{GROUND_TRUTH}", qos_profile_sensor_data, _pose, take
            )
        Track(self, self._sample)

    def _on_state(self, name: str, state: RobotState) -> None:
        self._energy[name] = state.energy
        if not self._is_true:
            self._poses[name] = Pose(*state.position, state.yaw)

    def _sample(self) -> list[TruePose]:
        self._count_contacts()
        return [
            TruePose(name, pose.xy, pose.yaw, self._energy[name], int(contacts))
            for (name, pose), contacts in zip(self._poses.items(), self._contacts, strict=True)
        ]

    def _count_contacts(self) -> None:
        """As the built-in world does: each robot is the circle that it sweeps."""
        places, radius = [p.xy for p in self._poses.values()], self.scenario.robots.body.radius
        gaps = KDTree(places).query(places, k=[2])[0][:, 0]
        touching = (gaps < 2 * radius) | (self.scenario.field.clearance(places) < radius)
        self._contacts += touching & ~self._touching
        self._touching = touching


def _pose(odometry: Odometry) -> Pose:
    return conversions.from_pose(odometry.pose.pose)
