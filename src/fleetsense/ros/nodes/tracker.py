"""Gives the records the fleet's track of real robots, or in a simulator of the user's own."""

from dataclasses import dataclass

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from scipy.spatial import KDTree

from fleetsense.core.geometry import Pose
from fleetsense.core.membership import Membership
from fleetsense.core.state import RobotState
from fleetsense.record.truth import TruePose
from fleetsense.robot.model import GROUND_TRUTH
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.topics import Topic
from fleetsense.ros.track import Track

_SWITCHED_OFF_AFTER = 10.0
"""Seconds of silence after which a robot that is off duty is taken to have been carried away."""


@dataclass
class _Robot:
    """The latest of one robot."""

    pose: Pose
    energy: float
    heard_at: float = 0.0
    contacts: int = 0
    is_touching: bool = False


class TrackerNode(FleetNode):
    """The `tracker` node. A robot is in the track from when it is heard until it is retired."""

    def __init__(self) -> None:
        super().__init__("tracker")
        description = f"Whether poses come from each robot's {GROUND_TRUTH}, not from its belief."
        self._is_true = self.parameter("truth", False, description)
        self._robots: dict[str, _Robot] = {}
        self._profiles = self.scenario.profiles
        self._off_duty: set[str] = set()
        self.follow(Membership, self._on_roster)
        self.follow_robots(self._on_state)
        if self._is_true:
            topic = Topic(GROUND_TRUTH, qos_profile_sensor_data)
            self.follow_each_robot(Odometry, topic, _pose, self._on_pose)
        Track(self, self._sample)

    def _on_roster(self, roster: Membership) -> None:
        self._profiles = {name: member.profile for name, member in roster.present.items()}
        self._off_duty = roster.present.keys() - roster.active.keys()
        self._robots = {name: r for name, r in self._robots.items() if name in roster.present}

    def _on_state(self, name: str, state: RobotState) -> None:
        if not self._is_true:
            self._on_pose(name, Pose(*state.position, state.yaw))
        if name in self._robots:
            self._robots[name].energy = state.energy

    def _on_pose(self, name: str, pose: Pose) -> None:
        if name in self._profiles:
            robot = self._robots.setdefault(name, _Robot(pose, self._profiles[name].full_energy))
            robot.pose, robot.heard_at = pose, self.now

    def _sample(self) -> list[TruePose]:
        since = self.now - _SWITCHED_OFF_AFTER
        robots = {
            name: robot
            for name in self._profiles
            if (robot := self._robots.get(name))
            and (name not in self._off_duty or robot.heard_at > since)
        }
        if robots:
            self._count_contacts(robots)
        return [TruePose(n, r.pose.xy, r.pose.yaw, r.energy, r.contacts) for n, r in robots.items()]

    def _count_contacts(self, robots: dict[str, _Robot]) -> None:
        """As the built-in world does: each robot is the circle that it sweeps."""
        places = np.array([robot.pose.xy for robot in robots.values()])
        radii = np.array([self._profiles[name].radius for name in robots])
        touching = self.scenario.field.clearance(places) < radii
        for pair in KDTree(places).query_pairs(2 * radii.max(), output_type="ndarray"):
            touching[pair] |= np.linalg.norm(places[pair[0]] - places[pair[1]]) < radii[pair].sum()
        for robot, touches in zip(robots.values(), touching.tolist(), strict=True):
            robot.contacts += touches and not robot.is_touching
            robot.is_touching = touches


def _pose(odometry: Odometry) -> Pose:
    return conversions.from_pose(odometry.pose.pose)
