"""Incidents on their way to the webhook, and their file."""

import json
from contextlib import closing

import pytest
from support import wait_for
from webhook_server import webhook

from fleetsense import InputError, load_scenario
from fleetsense.monitor.watchdog.messages import Kind
from fleetsense.record.incident_file import IncidentFile
from fleetsense.scenario.bundle import ScenarioBundle
from fleetsense.view.pager import Pager


def test_notices_outlast_a_restart_and_a_failing_server_and_come_in_order(write_scenario, tmp_path):
    file, warnings = IncidentFile(tmp_path / "incidents.json", pytest.fail), []
    ledger = file.read()
    [notice] = ledger.begin("ada", Kind.FAILED, "has failed", 5)
    ledger.end(notice.incident, 9)
    ledger.begin("bob", Kind.LOST, "is lost", 9)
    ledger.commit()

    ledger = file.read()
    assert not ledger.begin("bob", Kind.LOST, "is lost", 20)
    with webhook(503, 503) as hook:
        scenario = load_scenario(write_scenario("lab.yaml", alarms={"webhook": hook.address}))
        with closing(Pager(ledger, scenario, False, warnings.append, first_pause=0.01)) as pager:
            wait_for(lambda: pager.update() or not ledger.unsent, "the calls")
    texts = [call.body["text"] for call in hook.calls]
    assert texts == [*["ada has failed"] * 3, "ada is back", "bob is lost"]
    assert hook.calls[3].body == {
        **{"version": 1, "type": "alarm", "status": "resolved", "kind": "failed", "node": "ada"},
        **{"text": "ada is back", "incident": "ada:failed@5", "fleet": "lab"},
        **{"time": 9, "since": 5, "simulated": False},
    }
    assert not file.read().unsent
    assert len(warnings) == 2
    assert "T0KEN" not in f"{warnings} {scenario} {ScenarioBundle.of(scenario)}"


@pytest.mark.parametrize(
    ("alarms", "problem"),
    [
        ({"webhook": "chat.example/SECRET"}, "alarms.webhook: is not an address"),
        ({"restart_after": 5}, "alarms.restart_after: comes before silent_after"),
    ],
)
def test_bad_settings_are_refused(write_scenario, alarms, problem):
    with pytest.raises(InputError, match=problem):
        load_scenario(write_scenario(alarms=alarms))


def test_a_damaged_file_is_put_aside_and_a_newer_one_is_refused(tmp_path):
    path, warnings = tmp_path / "incidents.json", []
    path.write_text('{"format": "fleetsense-inc')
    assert not IncidentFile(path, warnings.append).read().incidents
    assert "moved to incidents.json.damaged" in warnings[0]
    path.write_text(json.dumps({"format": "fleetsense-incidents", "version": 2}))
    with pytest.raises(InputError, match="upgrade"):
        IncidentFile(path, pytest.fail).read()


def test_alarms_go_on_while_their_file_cannot_be_written(tmp_path):
    (tmp_path / "in the way").touch()
    file = IncidentFile(tmp_path / "in the way" / "incidents.json", (warnings := []).append)
    ledger = file.read()
    for node in ("ada", "bob"):
        ledger.begin(node, Kind.FAILED, "has failed", 5)
        ledger.commit()
    assert (len(ledger.unsent), len(warnings), file.is_behind) == (2, 1, True)
