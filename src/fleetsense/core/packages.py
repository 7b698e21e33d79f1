"""Advice on libraries that rosdep does not provide."""

import sys
from importlib.util import find_spec

from fleetsense.core.errors import FleetError

BAG_READER = ("rosbags", "lz4", "zstandard")
_ENVIRONMENT = "~/fleetsense-env"


def how_to_add(packages: str) -> str:
    """Ubuntu 24.04 lets pip install only into a virtual environment."""
    if sys.prefix != sys.base_prefix:
        return f"run '{sys.executable} -m pip install {packages}'"
    return (
        "use an environment beside the system's packages:\n"
        "  sudo apt install python3-venv\n"
        f"  python3 -m venv --system-site-packages {_ENVIRONMENT}\n"
        f"  {_ENVIRONMENT}/bin/pip install {packages}\n"
        f"and write '{_ENVIRONMENT}/bin/python -m fleetsense' in place of 'fleetsense'"
    )


def require_bag_reader() -> None:
    if not all(map(find_spec, BAG_READER)):
        raise FleetError(f"reading a bag needs more packages; {how_to_add(' '.join(BAG_READER))}")
