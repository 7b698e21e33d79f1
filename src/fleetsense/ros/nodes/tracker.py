"""Gives the records the fleet's track where there is no `world`: in Gazebo, and on real robots."""

from functools import partial

import numpy as np
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import qos_profile_sensor_data
from scipy.spatial import KDTree

from fleetsense.core.geometry import Pose
from fleetsense.core.protocol import TIME_SLACK, next_multiple
from fleetsense.core.state import RobotState
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.robot.model import GROUND_TRUTH
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.topics import LATEST, MAP, TOPICS
from fleetsense.sim.world import STEP


class TrackerNode(FleetNode):
    def __init__(self) -> None:
        super().__init__("tracker")
        description = f"Whether poses come from each robot's {GROUND_TRUTH}, not from its belief."
        self._is_true = self.parameter("truth", False, description)
        scenario = self.scenario
        self._poses = dict(scenario.starts)
        self._energy = dict.fromkeys(scenario.starts, scenario.robots.full_energy)
        self._touching = np.zeros(len(self._poses), dtype=bool)
        self._contacts = np.zeros(len(self._poses), dtype=int)
        self._due = 0.0
        self.follow_robots(self._on_state)
        for name in scenario.starts if self._is_true else ():
            take = partial(self._poses.__setitem__, name)
            self.subscribe(
                Odometry, f"/{name}/{GROUND_TRUTH}", qos_profile_sensor_data, _pose, take
            )
        self._track = self.create_publisher(conversions.ros_type(GroundTruth), *TOPICS[GroundTruth])
        self.create_publisher(OccupancyGrid, MAP, LATEST).publish(
            conversions.to_grid(scenario.field)
        )
        process_clock().on_tick(self, self._on_tick)

    def _on_state(self, name: str, state: RobotState) -> None:
        self._energy[name] = state.energy
        if not self._is_true:
            self._poses[name] = Pose(*state.position, state.yaw)

    def _on_tick(self) -> None:
        now = self.now
        if now + TIME_SLACK < self._due:
            return
        self._due = next_multiple(now, STEP)
        self._count_contacts()
        robots = (
            TruePose(name, pose.xy, pose.yaw, self._energy[name], int(contacts))
            for (name, pose), contacts in zip(self._poses.items(), self._contacts, strict=True)
        )
        self._track.publish(conversions.to_ros(GroundTruth(self._due - STEP, tuple(robots))))

    def _count_contacts(self) -> None:
        """As the built-in world does: each robot is the circle that it sweeps."""
        places, radius = [p.xy for p in self._poses.values()], self.scenario.robots.body.radius
        gaps = KDTree(places).query(places, k=[2])[0][:, 0]
        touching = (gaps < 2 * radius) | (self.scenario.field.clearance(places) < radius)
        self._contacts += touching & ~self._touching
        self._touching = touching


def _pose(odometry: Odometry) -> Pose:
    return conversions.from_pose(odometry.pose.pose)
