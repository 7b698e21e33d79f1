"""A real base, started as its systemd unit starts it, whose sink freezes."""

import json
import re
import shlex
import signal
import subprocess
from contextlib import contextmanager
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import pytest
from running_fleet import is_alive
from support import read_rows, wait_for
from webhook_server import webhook

from fleetsense.cli.main import main
from fleetsense.client import FleetClient
from fleetsense.core.errors import FleetError
from fleetsense.runner.isolation import claim_domain

pytestmark = pytest.mark.ros

TOKEN = "a-secret-of-some-length"


@contextmanager
def as_systemd_would(unit, log):
    keys = dict(re.findall(r"^(\w+)=(.*)$", unit.read_text(), re.MULTILINE))
    lines = shlex.split(unit.with_suffix(".env").read_text())
    environment = dict(line.split("=", 1) for line in lines)
    with log.open("w") as file:
        options = {"env": environment, "cwd": "/", "stdout": file, "stderr": file}
        process = subprocess.Popen(shlex.split(keys["ExecStart"]), **options)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGCONT)
        process.send_signal(getattr(signal, keys["KillSignal"]))
        process.wait()
        print(log.read_text())


def fetch(url):
    request = Request(url, headers={"Authorization": f"Bearer {TOKEN}"})
    with build_opener(ProxyHandler({})).open(request) as answer:
        return answer.read().decode()


def test_everyone_is_told_of_a_frozen_sink_and_it_starts_again(
    write_scenario, tmp_path, monkeypatch
):
    out, units, log = tmp_path / "out", tmp_path / "units", tmp_path / "log.txt"
    with webhook(503) as hook, claim_domain() as domain:
        alarms = {"webhook": hook.address, "silent_after": 3, "restart_after": 3, "clear_after": 0}
        scenario = write_scenario(robots={"count": 1}, duration="endless", alarms=alarms)
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        monkeypatch.setenv("FLEETSENSE_TOKEN", TOKEN)
        flags = "--units", units, "--out", out, "--dashboard", "127.0.0.1:0"
        assert main(list(map(str, ["systemd", scenario, "base", *flags]))) == 0

        def statuses():
            return [c.body["status"] for c in hook.calls if c.body["node"] == "base/monitor"]

        with as_systemd_would(units / "fleetsense-base.service", log) as base:
            url = wait_for(lambda: re.search(r"Dashboard: ([^#]+)", log.read_text()), "its page")[1]

            def shows(metric, process, value):
                line = f'fleetsense_{metric}{{process="base/{process}"}} {value}'
                return wait_for(lambda: line in fetch(f"{url}metrics"), line)

            assert shows("process_up", "monitor", 1)
            assert shows("process_up", "mission", 1)
            # With its parent held too, the sink stays away until the test has seen that.
            base.send_signal(signal.SIGSTOP)
            children = psutil.Process(base.pid).children()
            [sink] = [child for child in children if "monitor" in child.cmdline()]
            sink.suspend()
            wait_for(lambda: not is_alive(sink), "the watchdog to kill it")
            assert shows("process_up", "monitor", 0)
            assert not json.loads(fetch(f"{url}state"))["base"]["hasSink"]
            with FleetClient(domain, 120) as fleet, pytest.raises(FleetError, match="the watchdog"):
                fleet.status()
            base.send_signal(signal.SIGCONT)
            wait_for(lambda: statuses()[-1:] == ["resolved"], "the sink's return")
            assert shows("process_restarts_total", "monitor", 1)
    assert base.returncode == 0
    assert not any(map(is_alive, children))
    assert hook.calls[0].body == hook.calls[1].body
    rows = [row["state"] for row in read_rows(out / "alarms.csv") if row["node"] == "base/monitor"]
    assert rows[-2:] == ["failed", "alive"]
    assert (out / "report.html").exists()
