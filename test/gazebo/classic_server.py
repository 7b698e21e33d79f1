"""Gazebo Classic, the one Gazebo that Debian packages, running a world written for gz-sim."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from support import ROOT

CLASSIC = ROOT / "build" / "gazebo-classic"
"""`make test-gazebo` unpacks Debian 11's packages there."""
_STEPS_A_REAL_SECOND = 1500


def for_classic(world):
    """Classic's own drive and lidar take the place of gz-sim's. All bodies stay as they are."""
    tree = ElementTree.parse(world)
    for parent in list(tree.iter()):
        for plugin in parent.findall("plugin"):
            if plugin.get("name").endswith("DiffDrive"):
                plugin.attrib = {"name": "drive", "filename": "libDiffDrivePlugin.so"}
            else:
                parent.remove(plugin)
    for sensor in tree.iter("sensor"):
        sensor.set("type", "ray")
        sensor.find("lidar").tag = "ray"
    rate = ElementTree.SubElement(tree.find("world/physics"), "real_time_update_rate")
    rate.text = str(_STEPS_A_REAL_SECOND)
    return tree


@contextmanager
def paused_server(tree, log):
    inside = Path("tmp", f"{os.getpid()}.sdf")
    tree.write(CLASSIC / inside)
    libraries = next((CLASSIC / "usr" / "lib").glob("*-linux-gnu")).relative_to(CLASSIC)
    variables = {
        "HOME": "/tmp",
        "PATH": os.environ["PATH"] + ":/usr/sbin",
        **dict.fromkeys(("GAZEBO_IP", "IGN_IP"), "127.0.0.1"),
        "GAZEBO_MASTER_URI": "http://127.0.0.1:11345",
        "GAZEBO_MODEL_DATABASE_URI": "",
        "GAZEBO_PLUGIN_PATH": f"/{libraries}/gazebo-11/plugins",
        "GAZEBO_RESOURCE_PATH": "/usr/share/gazebo-11",
        # No package was configured, so the links to these are missing.
        "LD_LIBRARY_PATH": f"/{libraries}/blas:/{libraries}/lapack",
    }
    command = ["chroot", CLASSIC, "/usr/bin/gzserver", "--pause", "--verbose", f"/{inside}"]
    with log.open("w") as file:
        server = subprocess.Popen(command, env=variables, stdout=file, stderr=file)
    try:
        yield server
    finally:
        server.kill()
        server.wait()
        (CLASSIC / inside).unlink()
