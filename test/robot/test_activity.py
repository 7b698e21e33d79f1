from itertools import product

from support import at

from fleetsense.core.state import Activity
from fleetsense.robot.activity import ACTIVITY, Arbiter, Demand

BY_PRIORITY = {
    Demand.FLEET_STOP: Activity.HELD,
    Demand.FAULT: Activity.STOPPED,
    Demand.DOCK: Activity.RECHARGE,
    Demand.EMPTY: Activity.SPENT,
    Demand.ORDER: Activity.EVENT,
    Demand.PLACE: Activity.POST,
}


def test_the_highest_demand_wins_whatever_the_robot_did_before():
    for before, holding in product(BY_PRIORITY, product([False, True], repeat=len(BY_PRIORITY))):
        demands = dict(zip(BY_PRIORITY, holding, strict=True))
        wanted = next((BY_PRIORITY[d] for d, holds in demands.items() if holds), Activity.IDLE)
        for told in (demands, dict(reversed(demands.items()))):
            arbiter = Arbiter()
            arbiter.choose({before: True})
            assert arbiter.choose(told) is wanted


def test_the_table_decides_whether_a_robot_obeys(simulate, monkeypatch):
    def metres_after_a_stop():
        mission = simulate(robots={"poses": [[1, 1, 0]]}, events=[at(0, 5, 1)])
        mission.run_to(3)
        mission.stop_fleet(True)
        before = mission.position("robot1")
        mission.run_to(10)
        return (mission.position("robot1") - before)[0]

    assert metres_after_a_stop() < 0.1
    monkeypatch.delitem(ACTIVITY.transitions[Activity.EVENT], Demand.FLEET_STOP)
    assert metres_after_a_stop() > 1
