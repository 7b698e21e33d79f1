"""Keeps the processes of one real host running, as the launch files do, until a signal comes."""

import math
import os
import time
from collections.abc import Callable

from fleetsense.runner.processes import Process
from fleetsense.runner.supervisor import (
    Child,
    caught_signals,
    ending_in_words,
    start_child,
    stop_children,
)

_BAD_INPUT = 2

# Real seconds.
_POLL_PERIOD = 0.1
_PAUSE = 2.0
_PAUSE_AFTER_BAD_INPUT = 30.0
"""Such as a file that is locked, or a disk that is full. The others go on, and raise the alarm."""
_SECONDS_TO_EXIT = 60.0
"""A long recording takes time to close."""


def keep_running(processes: list[Process], tell: Callable[[str], None]) -> None:
    """They log to this process's output, and use its DDS settings."""
    running: dict[int, Child] = {}
    due = dict.fromkeys(range(len(processes)), -math.inf)
    with caught_signals() as signals:
        try:
            while not signals:
                for index in [index for index, at in due.items() if at <= time.monotonic()]:
                    del due[index]
                    running[index] = start_child(processes[index], dict(os.environ), None)
                time.sleep(_POLL_PERIOD)
                for index in [i for i, child in running.items() if child.poll() is not None]:
                    process, code = processes[index], running.pop(index).returncode
                    if signals or (process.executable == "mission" and code == 0):
                        continue
                    pause = _PAUSE_AFTER_BAD_INPUT if code == _BAD_INPUT else _PAUSE
                    tell(f"{process.name} {ending_in_words(code)}; it starts again in {pause:g} s")
                    due[index] = time.monotonic() + pause
        finally:
            stop_children(list(running.values()), _SECONDS_TO_EXIT)
