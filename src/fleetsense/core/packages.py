"""Advice on libraries that rosdep does not provide."""

import sys
from importlib.util import find_spec

from fleetsense.core.errors import FleetError

_ENVIRONMENT = "~/fleetsense-env"


def how_to_add(package: str) -> str:
    """Ubuntu 24.04 lets pip install only into a virtual environment."""
    if sys.prefix != sys.base_prefix:
        return f"run '{sys.executable} -m pip install {package}'"
    return (
        "add it in an environment beside the system's packages:\n"
        "  sudo apt install python3-venv\n"
        f"  python3 -m venv --system-site-packages {_ENVIRONMENT}\n"
        f"  {_ENVIRONMENT}/bin/pip install {package}\n"
        f"and write '{_ENVIRONMENT}/bin/python -m fleetsense' in place of 'fleetsense'"
    )


def require_bag_reader() -> None:
    # rosbags brings the other two.
    if not all(map(find_spec, ("rosbags", "lz4", "zstandard"))):
        raise FleetError(f"reading a bag needs rosbags; {how_to_add('rosbags')}")
