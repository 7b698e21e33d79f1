"""What the people on call see of a real fleet whose base breaks down."""

import signal

import pytest
from running_fleet import running
from support import read_rows, wait_for
from webhook_server import webhook

pytestmark = pytest.mark.ros


def test_a_frozen_sink_is_reported_and_started_again(write_scenario, tmp_path):
    with webhook(503) as hook:
        alarms = {"webhook": hook.address, "silent_after": 3, "restart_after": 3, "clear_after": 0}
        keys = {"robots": {"count": 1}, "deploy": {"algorithm": "none"}, "duration": 3600}
        with running(write_scenario(**keys, alarms=alarms), tmp_path / "out", speed=2) as run:
            run.children["monitor"].send_signal(signal.SIGSTOP)
            wait_for(lambda: "the sink is back" in str(hook.calls), "the sink's return")
    rows = read_rows(run.out / "alarms.csv")
    assert [row["state"] for row in rows if row["node"] == "base/monitor"] == ["failed", "alive"]
