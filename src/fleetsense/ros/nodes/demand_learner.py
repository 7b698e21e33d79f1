"""The node that learns where events come."""

from pathlib import Path

from fleetsense.core.protocol import BASE
from fleetsense.deploy.learning.learner import DEMAND_LEARNER
from fleetsense.record.demand_file import DemandFile
from fleetsense.ros.fleet_node import WARNING_PERIOD
from fleetsense.ros.hosted_node import HostedNode


class DemandLearnerNode(HostedNode):
    """The `demand_learner` node."""

    def __init__(self) -> None:
        super().__init__(DEMAND_LEARNER)
        default = self.state_file(f"{self.context.get_domain_id()}-demand.json")
        description = "The JSON file that keeps the latest events across a restart."
        path = Path(self.parameter("store", str(default), description)).expanduser()
        if self.role.is_wanted(self.scenario):
            self.get_logger().info(f"What is learnt is kept in {path}")
            self.drive(self.build(store=DemandFile(path, self._complain)), BASE)

    def _complain(self, text: str) -> None:
        self.get_logger().error(text, throttle_duration_sec=WARNING_PERIOD)
