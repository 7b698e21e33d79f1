"""`python -m fleetsense.ros EXECUTABLE --ros-args ...`, for where there is no `ros2 run`."""

import sys

from fleetsense.core.errors import suggest
from fleetsense.ros.start import start
from fleetsense.runner.processes import EXECUTABLES

executable, *arguments = sys.argv[1:] or [""]
if executable not in EXECUTABLES:
    sys.exit(f"error: there is no executable '{executable}'; {suggest(executable, EXECUTABLES)}")
sys.exit(start(executable, arguments))
