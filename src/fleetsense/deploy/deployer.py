"""What every deployment algorithm is given, and what it offers."""

from dataclasses import dataclass

from fleetsense.core.protocol import Protocol


@dataclass(frozen=True)
class DeployOptions:
    period: float
    iterations: int
    tolerance: float
    radio_range: float


class Deployer(Protocol):
    """One robot's side of a deployment. It hears `RobotState`, and answers with `Post`."""

    settled = False
    """Whether the latest round found no reason for this robot to move."""
