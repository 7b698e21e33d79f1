"""Where each robot stands, so that the fleet covers the field evenly."""

from fleetsense.deploy.settings import DeploySettings

__all__ = ["DeploySettings"]
