"""The learnt demand on the dashboard and in the report."""

import pytest

from fleetsense import load_scenario
from fleetsense.deploy.learning.messages import EventDemand, HotSpot
from fleetsense.view.demand import recorded_demand
from fleetsense.view.live import LiveState


def test_the_dashboard_shows_the_latest_demand(write_scenario):
    state = LiveState(load_scenario(write_scenario(importance={"learn": True})))
    assert state.frame(1.0, 0.0)["demand"] is None
    state.see(EventDemand(7, 3, 0.3, (HotSpot((1.0, 2.0), 0.5),)))
    assert state.frame(2.0, 0.0)["demand"]["spots"] == [[1.0, 2.0, 0.5]]


@pytest.mark.parametrize("count", [12, 5000])
def test_a_report_of_any_length_follows_a_pattern_that_moves(write_scenario, count):
    rows = [
        {"id": str(n), "time": n, "at": (1.0 if n < count / 2 else 5.0, 2.0), "status": "served"}
        for n in range(count)
    ]
    shown = recorded_demand(load_scenario(write_scenario(importance={"learn": True})), rows)
    assert len(shown) <= 12
    heaviest = [max(demand["spots"], key=lambda spot: spot[2])[0] for _, demand in shown]
    assert (heaviest[0], heaviest[-1], shown[-1][0]) == (1.0, 5.0, count - 1)
    assert not recorded_demand(load_scenario(write_scenario()), rows)
