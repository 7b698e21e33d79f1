"""What the launch files share. Only they import this package: `launch` is not on PyPI."""
