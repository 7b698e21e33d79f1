"""Imported first, so that on an old ROS the reason is given before a library fails to import."""

import sys
from pathlib import Path

from fleetsense.core.distro import has_old_libraries, refusal, refuse_old_ros

if refusal() and has_old_libraries():
    program = Path(sys.argv[0] if sys.argv else "")
    if program.name in ("-m", "fleetsense") or program.parent.name == "fleetsense_ros":
        sys.exit(f"error: {refusal()}")
    refuse_old_ros()
