"""The nodes that only a robot runs."""

from fleetsense.ros.deployment_node import DeploymentNode
from fleetsense.ros.mobile_sensor_node import MobileSensorNode

__all__ = ["DeploymentNode", "MobileSensorNode"]
