"""The node that agrees on a robot's post with its neighbours."""

from fleetsense.core.errors import InputError
from fleetsense.ros.protocol_node import ProtocolNode


class DeploymentNode(ProtocolNode):
    def __init__(self) -> None:
        super().__init__("deployment_controller", "deploy")
        name = self.own_host("robot", self.scenario.starts)
        if self.scenario.deploy.ranges_only:
            raise InputError(
                "deploy.ranges_only: no ROS radio measures ranges; use 'fleetsense sim'"
            )
        if self.scenario.deploys:
            self.drive(self.scenario.make_deployment(name), name)
