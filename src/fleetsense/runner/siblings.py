"""Kills a frozen process of the base, and never another that has come by its number."""

import os
import signal
from pathlib import Path

from fleetsense.monitor.watchdog.messages import Pulse

_PARENT, _START_TIME = 1, 19
"""Their places in /proc/PID/stat, after the name."""


def own_pulse(process: str) -> Pulse:
    return Pulse(process, os.getpid(), _stat(os.getpid())[_START_TIME])


def kill_sibling(pulse: Pulse) -> bool:
    """Only if what started this process started that one, and so will start it again.

    A pulse comes over the network, and may be from another computer or from long ago.
    """
    try:
        stat = _stat(pulse.pid)
        arguments = Path(f"/proc/{pulse.pid}/cmdline").read_bytes().split(b"\0")
        node = pulse.process.rpartition("/")[2].encode()
        if (
            pulse.pid == os.getpid()
            or (stat[_PARENT], stat[_START_TIME]) != (os.getppid(), pulse.incarnation)
            or node not in (argument.rpartition(b"/")[2] for argument in arguments)
        ):
            return False
        os.kill(pulse.pid, signal.SIGKILL)
    except OSError:
        return False
    return True


def _stat(pid: int) -> dict[int, int]:
    fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
    return {place: int(fields[place]) for place in (_PARENT, _START_TIME)}
