"""Webhooks, against a server of the tests' own."""

from contextlib import closing

import pytest
from support import wait_for
from webhook_server import webhook

from fleetsense.measurements.messages import Alert
from fleetsense.view.webhook import Webhooks

ALERT = Alert("gas=3@1", 1.0, "gas", "ppm", 3.0, 2.5, (1.0, 2.0), "robot1")


def outcomes_of(webhooks):
    seen = []
    wait_for(lambda: seen.extend(webhooks.outcomes()) or any(o.is_final for o in seen), "its end")
    return seen


def test_a_slow_and_failing_server_holds_nothing_up_and_gets_the_alert_in_the_end():
    with webhook(503, 429) as hook, closing(Webhooks(False, first_pause=0.01)) as webhooks:
        hook.may_answer.clear()
        webhooks.post(hook.address.replace("//", "//me:secret@"), ALERT)
        wait_for(lambda: hook.calls, "the first call")
        assert not webhooks.outcomes()
        hook.may_answer.set()
        outcomes = outcomes_of(webhooks)
    assert [outcome.problem[-3:] for outcome in outcomes] == ["503", "429", ""]
    call = hook.calls[-1]
    assert (call.path, call.headers["Authorization"]) == ("/T0KEN", "Basic bWU6c2VjcmV0")
    assert (call.body["text"], call.body["value"], call.body["x"]) == (ALERT.text, 3, 1)


@pytest.mark.parametrize("status", [302, 404])
def test_a_refusal_or_a_redirect_ends_the_tries_and_is_told_without_the_address(status):
    with webhook(status) as hook, closing(Webhooks(False)) as webhooks:
        webhooks.post(hook.address, ALERT)
        [outcome] = outcomes_of(webhooks)
    assert (outcome.problem, len(hook.calls)) == (f"it answered with status {status}", 1)
