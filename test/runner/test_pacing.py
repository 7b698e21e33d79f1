from fleetsense import load_scenario
from fleetsense.runner.pacing import Pacer


def test_the_clock_waits_for_a_late_robot_but_not_for_long_nor_for_a_killed_one(write_scenario):
    given_up = []
    scenario = load_scenario(write_scenario(faults=[{"at": 5, "kill": "robot2"}]))
    pacer = Pacer(scenario, 0.3, given_up.append)
    assert not pacer.must_wait(0.3, real_time=100.0)
    assert pacer.must_wait(0.4, real_time=100.1)
    pacer.hear("robot1", 5.9)
    assert not pacer.must_wait(6.0, real_time=100.2)

    assert pacer.must_wait(7.0, real_time=200.0)
    assert pacer.must_wait(7.0, real_time=202.9)
    assert not pacer.must_wait(7.0, real_time=203.1)
    assert not pacer.must_wait(9.0, real_time=203.2)
    assert given_up == ["robot1"]
    pacer.hear("robot1", 8.0)
    assert pacer.must_wait(9.0, real_time=203.3)
