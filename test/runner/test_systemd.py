"""The units that `fleetsense systemd` writes, and the watchdog's care in killing."""

import shutil
import signal
import subprocess
import sys

import pytest
from support import wait_for

from fleetsense import InputError
from fleetsense.runner.systemd import Unit, write_token, write_unit


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_a_unit_with_awkward_paths(tmp_path):
    folder = tmp_path / 'my "fleet" 100% $HOME'
    unit = Unit("TH-41", [sys.executable, "start", str(folder / "é.yaml")], [folder], ["a.service"])
    service, _ = write_unit(unit, folder)
    assert 'my \\"fleet\\" 100%% $$HOME/é.yaml"\n' in service.read_text()
    assert service.name == "fleetsense-TH_41.service"
    done = subprocess.run(
        ["systemd-analyze", "verify", "--man=no", shutil.copy(service, tmp_path)],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "fleetsense" not in done.stderr


def test_the_environment_is_that_of_ros_and_is_private(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_STATIC_PEERS", 'a;"$b"')
    monkeypatch.setenv("SOME_PASSWORD", "secret")
    _, environment = write_unit(Unit("base", ["/bin/true"], [tmp_path]), tmp_path)
    assert 'ROS_STATIC_PEERS="a;\\"\\$b\\""\n' in environment.read_text()
    assert "SOME_PASSWORD" not in environment.read_text()
    assert environment.stat().st_mode & 0o077 == 0


def test_what_the_user_has_changed_and_the_token_are_kept(tmp_path):
    unit, token = Unit("base", ["/bin/true"], [tmp_path]), tmp_path / "token"
    _, environment = write_unit(unit, tmp_path)
    write_unit(unit, tmp_path)
    environment.write_text("ROS_DOMAIN_ID=7\n")
    with pytest.raises(InputError, match=r"base\.env: exists"):
        write_unit(unit, tmp_path)
    write_token(token)
    first = token.read_text()
    write_token(token, "another")
    assert token.read_text() == first
    assert len(first) > 16
    assert token.stat().st_mode & 0o077 == 0


KILLER = """
import os, subprocess, sys
from fleetsense.monitor.watchdog.messages import Pulse
from fleetsense.runner.siblings import kill_sibling

def pulse(pid, name="base/monitor", later=0):
    return Pulse(name, pid, int(open(f"/proc/{pid}/stat").read().split()[21]) + later)

sibling = int(sys.argv[1])
with subprocess.Popen(["sh", "-c", "echo; read x", "monitor"], stdin=-1, stdout=-1) as child:
    child.stdout.readline()
    tries = pulse(child.pid), pulse(sibling, later=1), pulse(sibling, "base/mapper"), pulse(sibling)
    print(*map(kill_sibling, tries))
"""


def test_only_the_very_process_that_sent_the_pulse_is_killed():
    with subprocess.Popen(["sh", "-c", "read x", "monitor"], stdin=subprocess.PIPE) as sibling:
        said = subprocess.check_output([sys.executable, "-c", KILLER, str(sibling.pid)], text=True)
        assert said.split() == ["False", "False", "False", "True"]
        wait_for(lambda: sibling.poll() == -signal.SIGKILL, "its end")
