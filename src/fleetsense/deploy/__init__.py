"""Where each robot stands, so that the fleet covers the field evenly."""

from fleetsense.deploy.algorithms import DeploySettings

__all__ = ["DeploySettings"]
