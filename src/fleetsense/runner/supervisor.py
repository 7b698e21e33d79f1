"""Starts a fleet's processes, watches them, and leaves none behind."""

import ctypes
import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path

from fleetsense.core.errors import FleetError
from fleetsense.runner.processes import ONE_THREAD, Process

Child = subprocess.Popen[bytes]

_POLL_PERIOD = 0.1
_SECONDS_TO_EXIT = 20.0
_LOG_LINES_SHOWN = 15
_SINK = "monitor"
_CRASH = "Fatal Python error"
_FULL_DISK = 2**20
"""With fewer free bytes the disk counts as full; a failed write frees what it took."""
_PR_SET_PDEATHSIG = 1


def supervise(
    processes: list[Process],
    environment: dict[str, str],
    logs: Path,
    tell: Callable[[str], None],
    has_begun: Callable[[], bool],
) -> int | None:
    """Runs until the mission ends. Returns the signal that cut it short, if one did."""
    logs.mkdir(exist_ok=True)
    cleanup = ExitStack()
    signals = cleanup.enter_context(caught_signals())
    running: dict[Child, Process] = {}
    restarted: set[str] = set()
    try:
        for process in processes:
            running[start_child(process, environment, logs)] = process
        while not signals:
            time.sleep(_POLL_PERIOD)
            for child in [child for child in running if child.poll() is not None]:
                process, code = running.pop(child), child.returncode
                if _crashed(code) and not has_begun() and process.name not in restarted:
                    # Native code can crash while a node starts, and nothing is lost by then.
                    tell(f"{process.name} crashed as it started; see {_log_path(process, logs)}")
                    restarted.add(process.name)
                    running[start_child(process, environment, logs)] = process
                elif process.restarts and code == -signal.SIGKILL:
                    if not process.robot:
                        kept = [key for key in ("store", "journal") if key in process.parameters]
                        source = f" from its {kept[0]}" if kept else ""
                        tell(f"{process.name} was killed; it starts again{source}")
                    running[start_child(process, environment, logs)] = process
                elif process.name == _SINK and _crashed(code) and _SINK not in restarted:
                    # Once only: a crash that repeats is a bug, and the run ends with its log.
                    tell(f"{_SINK} crashed, and starts again; see {_log_path(process, logs)}")
                    restarted.add(_SINK)
                    running[start_child(process, environment, logs)] = process
                elif _ends_the_mission(process, code, logs, tell):
                    return None
        return signals[0]
    finally:
        with cleanup:
            stop_children(list(running))


@contextmanager
def caught_signals() -> Iterator[list[int]]:
    """A list that takes each signal to end."""
    signals: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, frame: signals.append(received))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    }
    try:
        yield signals
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextmanager
def alongside(
    processes: list[Process], environment: dict[str, str], logs: Path
) -> Iterator[list[Child]]:
    """Runs the processes for as long as the caller does its own work."""
    children: list[Child] = []
    try:
        for process in processes:
            logs.mkdir(exist_ok=True)
            children.append(start_child(process, environment, logs))
        yield children
    finally:
        stop_children(children)


def command_line(process: Process) -> list[str]:
    if process.command and not process.parameters:
        return list(process.command)
    command = list(process.command or (sys.executable, "-m", "fleetsense.ros", process.executable))
    command += ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:={process.namespace}"]
    for name, value in process.parameters.items():
        # ROS reads the value as YAML; JSON's quoting keeps any path a string.
        command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return command


def start_child(process: Process, environment: dict[str, str], logs: Path | None) -> Child:
    """With no folder for the logs, it writes to this process's output."""
    with _log_path(process, logs).open("ab") if logs else nullcontext() as log:
        return subprocess.Popen(
            command_line(process),
            # Without this, `-m` would import modules from the user's working folder.
            env=environment | ONE_THREAD | dict(process.environment) | {"PYTHONSAFEPATH": "1"},
            stdin=subprocess.DEVNULL,
            # The mission shows its progress, and the dashboard its address.
            stdout=None if process.executable in ("mission", "dashboard") else log,
            stderr=log,
            # Ctrl-C then reaches this process alone, which stops the others.
            start_new_session=True,
            preexec_fn=partial(_end_with_parent, os.getpid(), ctypes.CDLL(None)),
        )


def _end_with_parent(parent: int, libc: ctypes.CDLL) -> None:
    """Has the kernel end the child with its parent, even if that is killed."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    libc.prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    if os.getppid() != parent:
        os._exit(1)


def _crashed(code: int) -> bool:
    """Whether a signal ended the process that nobody would send on purpose."""
    return code < 0 and -code not in (signal.SIGINT, signal.SIGKILL, signal.SIGTERM)


def ending_in_words(code: int) -> str:
    return f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"


def _ends_the_mission(process: Process, code: int, logs: Path, tell: Callable[[str], None]) -> bool:
    if process.executable == "mission" and code == 0:
        return True
    how = ending_in_words(code)
    if not process.ends_the_run and code <= 0 and not _crashed(code):
        is_planned = "kill_at" in process.parameters and -code == signal.SIGKILL
        if not (is_planned or ("off_after" in process.parameters and code == 0)):
            tell(f"{process.name} {how}; the mission goes on without it")
        return False
    log = _log_path(process, logs)
    if shutil.disk_usage(logs).free < _FULL_DISK:
        # Then its log cannot say why.
        raise FleetError(f"{process.name} {how}: {logs.parent}: {os.strerror(errno.ENOSPC)}")
    excerpt = log_excerpt(log.read_text(errors="replace"), code)
    raise FleetError(f"{process.name} {how}; see {log}\n{excerpt}".strip())


def log_excerpt(log: str, code: int) -> str:
    """The lines that say why a process ended: a traceback's end, or a crash dump's start."""
    before, mark, dump = log.rpartition(_CRASH)
    if not (mark and _crashed(code)):
        return "\n".join(log.splitlines()[-_LOG_LINES_SHOWN:])
    stack = (mark + dump).partition("\nExtension modules")[0].splitlines()
    # Native code prints its own complaint just before.
    return "\n".join([*before.splitlines()[-2:], *stack[:_LOG_LINES_SHOWN]])


def stop_children(children: list[Child], patience: float = _SECONDS_TO_EXIT) -> None:
    for child in children:
        child.terminate()
    deadline = time.monotonic() + patience
    for child in children:
        try:
            child.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def _log_path(process: Process, logs: Path) -> Path:
    return logs / f"{process.name}.log"
