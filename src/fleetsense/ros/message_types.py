"""Finds the class of a message type that a scenario names."""

import importlib
import importlib.util
from pathlib import Path
from typing import Any


def message_class(name: str) -> Any:
    """Takes a name such as `std_msgs/msg/Float64`. Raises ValueError if it is not installed."""
    package, _, kind = name.split("/")
    spec = importlib.util.find_spec(package)
    # A scenario may be somebody else's, so it gets to import nothing but packages of messages.
    folders = (spec and spec.submodule_search_locations) or ()
    if any(any(Path(folder, "msg").glob("_*.py")) for folder in folders):
        try:
            return getattr(importlib.import_module(f"{package}.msg"), kind)
        except (ImportError, AttributeError):
            pass
    raise ValueError(f"{name} is not installed; check its name, and source its workspace")
