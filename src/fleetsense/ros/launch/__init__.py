"""What the launch files share. Only they import this package: `launch` is not on PyPI."""

from fleetsense.core.distro import refuse_old_ros

refuse_old_ros()
