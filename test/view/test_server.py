import http.client
import re
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from browser import needs_chromium, opened, shows

from fleetsense import InputError, load_scenario
from fleetsense.core.health import Condition
from fleetsense.dispatch.messages import EventStatus
from fleetsense.monitor.watchdog.messages import BaseHealth, DiskUse, ProcessHealth
from fleetsense.view.address import Address
from fleetsense.view.live import LiveState
from fleetsense.view.pages import scene
from fleetsense.view.server import Dashboard

JSON, SECRET = {"Content-Type": "application/json"}, "a-secret-of-some-length"


@pytest.fixture
def serve(write_scenario):
    scenario, taken = load_scenario(write_scenario()), []
    state = LiveState(scenario)

    def start(token="", port=0):
        commands = {"stop": lambda body: taken.append(body["stopped"]) or "done"}
        return closing(
            Dashboard(
                Address("127.0.0.1", port, token),
                scene(scenario),
                lambda: state.frame(0, 0),
                commands,
            )
        )

    start.taken, start.state = taken, state
    return start


def ask(server, path="/command/stop", body='{"stopped": true}', **headers):
    with closing(http.client.HTTPConnection(urlsplit(server.url).netloc)) as connection:
        connection.request("POST" if body else "GET", path, body, JSON | headers)
        return connection.getresponse().status


def test_commands_from_other_sites_are_refused(serve):
    with serve() as server:
        assert ask(server, Origin="http://other.example") == 403
        assert ask(server, Origin="null") == 403
        assert ask(server, Host="other.example", Origin="http://other.example") == 403
        assert ask(server, "/state", None, Host="other.example") == 403
        assert ask(server, **{"Content-Type": "text/plain"}) == 415
        assert [ask(server, body=body) for body in ("{", "{}", "7")] == [400] * 3
        assert not serve.taken
        assert ask(server, Origin=server.url.rstrip("/")) == 200


def test_with_a_token_nothing_of_the_fleet_is_given_without_it(serve):
    with serve(SECRET) as server:
        assert [ask(server, path, None) for path in ("/", "/state", "/scene")] == [200, 401, 401]
        assert [ask(server, Authorization=f"Bearer {t}") for t in ("wrong", SECRET)] == [401, 200]
        assert serve.taken == [True]


def test_an_address_that_others_can_reach_needs_a_token(monkeypatch):
    monkeypatch.delenv("FLEETSENSE_TOKEN", raising=False)
    for text, cause in (
        ("0.0.0.0:80", "FLEETSENSE_TOKEN"),
        ("8080", "HOST:PORT"),
        ("a:b", "HOST:PORT"),
    ):
        with pytest.raises(InputError, match=cause):
            Address.parse(text)
    monkeypatch.setenv("FLEETSENSE_TOKEN", SECRET)
    assert Address.parse("0.0.0.0:80").token == SECRET


@needs_chromium
def test_the_page_says_when_its_connection_is_lost_and_recovers(serve):
    with serve(SECRET) as server, opened(f"{server.url}#token={SECRET}") as page:
        shows(page, "#robots", "robot2")
        server.close()
        shows(page, "#banner", "connection is lost")
        with serve(SECRET, urlsplit(server.url).port):
            page.locator("#banner").wait_for(state="hidden")

            # At noon on 15 March 2024, in a fleet that has long been behind with its events.
            for number in range(3000):
                serve.state.see(
                    EventStatus(f"e{number}", 1710504000 + number, (number % 59 / 10, 2))
                )
            sink = ProcessHealth("base/monitor", Condition.FAILED, 12, 0)
            serve.state.see(BaseHealth(0, (sink,), DiskUse(), (), 0))
            shows(page, "#banner", "The sink is silent")
            shows(page, "h2", "the first 200 of 3000 that wait")
            assert re.match(r"e0\s.*\b1[56]\b", page.locator("#events tr").nth(1).inner_text())
