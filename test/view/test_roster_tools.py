"""Admitting and retiring robots in the dashboard."""

from contextlib import closing

from browser import fits, needs_chromium, opened, shows

from fleetsense import load_scenario
from fleetsense.core.membership import JoinRequest, MemberState
from fleetsense.fleet import builders
from fleetsense.view import roster
from fleetsense.view.address import Address
from fleetsense.view.live import LiveState
from fleetsense.view.pages import scene
from fleetsense.view.server import Dashboard


@needs_chromium
def test_a_stranger_is_admitted_and_a_robot_retired_by_buttons(write_scenario):
    scenario = load_scenario(write_scenario())
    state, registrar = LiveState(scenario), builders.sink(scenario).registrar
    registrar.hear(JoinRequest("guest", "guest", 0, (3, 2), scenario.profile_of("guest")), 0.0)
    state.see(registrar.membership)

    def member(body):
        registrar.command(body["robot"], MemberState(body["state"]), 0.0)
        state.see(registrar.membership)
        return roster.changed(body["robot"], MemberState(body["state"]))

    address = Address("127.0.0.1", 0, "")
    server = Dashboard(address, scene(scenario), lambda: state.frame(0, 0), {"member": member})
    with closing(server), opened(server.url) as page:
        shows(page, "#robots", "not on the roster")
        page.click("#roster >> text=Retire")
        for robot, button, answer in (
            ("guest", "Admit", "in service"),
            ("robot1", "Retire", "retired"),
        ):
            page.select_option("#member", robot)
            page.click(f"#roster button:text('{button}')")
            shows(page, "#member-answer", f"{robot} is {answer}")
        page.locator("#robots tr", has_text="robot1").wait_for(state="detached")
        assert fits(page)
    assert list(registrar.membership.active) == ["robot2", "guest"]
