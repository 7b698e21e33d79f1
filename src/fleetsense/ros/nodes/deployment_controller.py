"""The node that agrees on a robot's post with its neighbours."""

from fleetsense.core.errors import InputError
from fleetsense.ros.hosted_node import HostedNode


class DeploymentNode(HostedNode):
    """The `deployment_controller` node. It refuses settings that only the simulator has."""

    def __init__(self) -> None:
        super().__init__("deployment_controller")
        if self.scenario.deploy.ranges_only:
            raise InputError(
                "deploy.ranges_only: no ROS radio measures ranges; use 'fleetsense sim'"
            )
        self.start()
