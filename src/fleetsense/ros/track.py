"""Publishes the fleet's track and the map, where there is no built-in world to do it."""

from collections.abc import Callable, Sequence

from nav_msgs.msg import OccupancyGrid

from fleetsense.core.protocol import TIME_SLACK, next_multiple
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.topics import LATEST, MAP
from fleetsense.sim.world import STEP


class Track:
    """The publishers of the ground truth and the map."""

    def __init__(
        self,
        node: FleetNode,
        sample: Callable[[], Sequence[TruePose]],
        see: Callable[[GroundTruth], None] = lambda truth: None,
    ) -> None:
        self._node, self._sample, self._due = node, sample, 0.0
        self._see = see
        self._outlet = node.publisher_of(GroundTruth)
        grid = conversions.to_grid(node.scenario.field)
        node.create_publisher(OccupancyGrid, MAP, LATEST).publish(grid)
        process_clock().on_tick(node, self._on_tick)

    def _on_tick(self) -> None:
        now = self._node.now
        if now + TIME_SLACK >= self._due:
            self._due = next_multiple(now, STEP)
            truth = GroundTruth(self._due - STEP, tuple(self._sample()))
            self._see(truth)
            self._outlet.publish(conversions.to_ros(truth))
