"""What a command costs on a first run."""

import os
import resource
import subprocess
import sys
import tempfile
from typing import NamedTuple

from fleetsense.runner.processes import ONE_THREAD


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    code: int
    said: str


def cost(*arguments: object, cap: int = resource.RLIM_INFINITY) -> Cost:
    """CPU time and peak resident memory, with an empty cache. `cap` limits the address space."""
    command = [sys.executable, "-m", "fleetsense", *map(str, arguments)]
    # A process inherits its parent's peak, so a small one in between does the measuring.
    with tempfile.TemporaryDirectory() as cache:
        done = subprocess.run(
            [sys.executable, "-c", _MEASURE, *command],
            env=os.environ | ONE_THREAD | {"FLEETSENSE_CACHE": cache},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap)),
            capture_output=True,
            text=True,
        )
    seconds, kilobytes, code = done.stdout.split()
    return Cost(float(seconds), int(kilobytes) * 1024 / 1e6, int(code), done.stderr)


_MEASURE = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss, code)
"""
