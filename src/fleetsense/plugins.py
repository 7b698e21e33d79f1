"""What a user's own algorithm is given, and what it returns."""

from fleetsense.allocate.cover import Cover
from fleetsense.core.protocol import Message, Packet
from fleetsense.core.state import RobotState
from fleetsense.deploy.deployer import DeployContext, Deployer
from fleetsense.deploy.messages import DeployBeacon, DeployData, Post
from fleetsense.dispatch.planning import Round, Routes
from fleetsense.schedule.algorithms import Ground

__all__ = [
    "Cover",
    "DeployBeacon",
    "DeployContext",
    "DeployData",
    "Deployer",
    "Ground",
    "Message",
    "Packet",
    "Post",
    "RobotState",
    "Round",
    "Routes",
]
