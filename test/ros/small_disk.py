"""Runs a mission until its results have filled a disk of their own, and keeps a copy of them."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

from support import fleetsense

command, scenario, folder = sys.argv[1:]
disk = Path(folder, "disk")
disk.mkdir()
size, options = {"sim": ("200k", []), "run": ("900k", ["--speed", 20, "--dashboard", "off"])}[
    command
]
subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "none", disk], check=True)
done = fleetsense(command, scenario, "--out", disk / "out", *options)
shutil.copytree(disk / "out", Path(folder, "kept"))
print(json.dumps({"code": done.returncode, "error": done.stderr}))
