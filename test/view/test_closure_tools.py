"""Drawing and lifting closures in the dashboard."""

from contextlib import closing

import pytest
from browser import needs_chromium, opened, shows
from support import box

from fleetsense import load_scenario
from fleetsense.building.closures import closure_of
from fleetsense.building.messages import Blockage, Closures, KnownBlockages
from fleetsense.view.address import Address
from fleetsense.view.live import LiveState
from fleetsense.view.pages import scene
from fleetsense.view.server import Dashboard


@needs_chromium
def test_two_clicks_close_a_rectangle_and_raise_no_event(write_scenario):
    zones = {
        "keep_out": [{"polygon": box(4.5, 2.5, 6, 4)}],
        "slow": [{"polygon": box(3.1, 0, 6, 1.5), "speed": 0.1}],
    }
    field = {"size": [6, 4], "obstacles": [box(2.9, 0, 3.1, 2), box(2.9, 3, 3.1, 4)]}
    scenario = load_scenario(write_scenario(field=field, zones=zones))
    state, closed, events = LiveState(scenario), [], []
    state.see(KnownBlockages((Blockage((3, 2), (3, 3), "robot2", 65, 70, 370),)))

    def close(body):
        closed.append(closure_of("spill", body["corners"]))
        state.see(Closures(tuple(closed)))
        return "Closed."

    commands = {
        "close": close,
        "lift": lambda body: state.see(Closures(())) or f"Lifted {body['id']}.",
        "event": lambda body: events.append(body) or "Raised.",
    }
    server = Dashboard(
        Address("127.0.0.1", 0, ""), scene(scenario), lambda: state.frame(0, 0), commands
    )
    with closing(server), opened(server.url) as page:

        def click(*place):
            x, y = page.evaluate("(place) => view.toScreen(place)", list(place))
            page.locator("#map").click(position={"x": x, "y": y})

        shows(page, "#closures", "shut since 1:05, says robot2")
        page.click("#close-start")
        click(1, 1)
        click(2, 2.5)
        page.click("#close-done")
        shows(page, "#closures", "spill")
        assert (*closed[0].corners[0], *closed[0].corners[2]) == pytest.approx(
            (1, 1, 2, 2.5), abs=0.03
        )
        page.click("#closures button")
        shows(page, "#answer", "Lifted spill.")
        assert not events
        click(1, 1)
        shows(page, "#answer", "Raised.")
