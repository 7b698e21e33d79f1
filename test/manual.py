"""Finds the examples in a manual, and runs them."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path


def pages_of(root):
    return [*sorted(root.glob("*.md")), *sorted(root.glob("docs/*.md"))]


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def python_examples(page, for_a_fleet=False):
    blocks = blocks_of(page, "python")
    return [code for code in blocks if code.startswith("# While a fleet runs") == for_a_fleet]


def commands_in(pages, program):
    text = "".join(block for page in pages for block in blocks_of(page, "sh")).replace("\\\n", "")
    return [shlex.split(line, comments=True) for line in re.findall(rf"^{program} .*", text, re.M)]


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "capture_output": True}
    done = subprocess.run(["sh", "-ec", script], text=True, **options)
    assert (done.returncode, done.stderr) == (0, "")
