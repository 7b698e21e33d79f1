"""Network namespaces of the tests' own. Each lives as long as the process that holds it."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

_UNSHARE = ["unshare", "--net", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
_PATH = f"{os.environ['PATH']}:/usr/sbin:/sbin"


def _are_allowed():
    tools = all(shutil.which(tool, path=_PATH) for tool in ("unshare", "nsenter", "ip"))
    return tools and subprocess.run([*_UNSHARE, "true"], capture_output=True).returncode == 0


needs_namespaces = pytest.mark.skipif(
    not _are_allowed(), reason="needs iproute2, and the right to make a network namespace"
)


def run_apart(program, *arguments):
    """Runs a program of the tests where there is no network but a loopback."""
    paths = filter(None, [str(ROOT / "test"), os.environ.get("PYTHONPATH")])
    variables = os.environ | {"PATH": _PATH, "PYTHONPATH": os.pathsep.join(paths)}
    start = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh", sys.executable, program]
    command = [*_UNSHARE, *start, *map(str, arguments)]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=800)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout
