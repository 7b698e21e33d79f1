import numpy as np
import pytest

from fleetsense.core.geometry import ORIGIN
from fleetsense.core.state import Activity, RobotState
from fleetsense.dispatch.messages import Order, Status
from fleetsense.robot.event_task import EventTask
from fleetsense.robot.messages import Location, Scan
from fleetsense.robot.model import MODELS
from fleetsense.robot.navigation.path_follower import follow


@pytest.mark.parametrize("lost", [Location, Scan])
def test_a_robot_stops_without_a_fresh_reading_and_resumes_with_one(simulate, lost):
    mission = simulate(robots={"poses": [[1, 2]]}, events=[{"time": 0, "x": 5, "y": 2}])
    mission.run_until(lambda: mission.position("robot1")[0] > 2)
    sense = mission.world.sense
    mission.world.sense = lambda name: [r for r in sense(name) if not isinstance(r, lost)]
    mission.run_to(mission.world.time + 30)
    assert mission.position("robot1")[0] < 2.3
    mission.world.sense = sense
    mission.run_until(lambda: mission.position("robot1")[0] > 4.9)


def test_a_spent_robot_rests_and_another_takes_its_ground(simulate):
    mission = simulate(robots={"poses": [[1.6, 2], [4.4, 2]], "idle_watts": 0}, deploy={})
    states = []
    mission.network.hosts["robot1"].on_message = states.append
    mission.world.bodies["robot1"].energy = 0.5 * mission.scenario.robots.reserve
    mission.run_to(60)
    assert [s for s in states if isinstance(s, RobotState)][-1].activity is Activity.SPENT
    assert np.linalg.norm(mission.position("robot2") - (3, 2)) < 0.3


def test_a_robot_with_no_post_comes_back_into_range_to_report(simulate):
    events = [{"time": 2, "x": 9, "y": 1}, {"time": 40, "x": 1, "y": 2}]
    keys = {"field": {"size": [10, 3]}, "base": [1, 1], "radio": {"range": 4}, "events": events}
    mission = simulate(robots={"poses": [[2, 1]]}, **keys)
    mission.run_to(100)
    assert [event.status for event in mission.dispatcher.events.values()] == [Status.SERVED] * 2


def test_a_late_copy_of_an_older_order_changes_nothing():
    task = EventTask(reach=0.5)
    task.take(Order("base", "a", 2, 20, "new", (2, 2), 0), (0, 0))
    task.take(Order("base", "a", 3, 10, "old", (1, 1), 0), (0, 0))
    assert task.goal().position == (2, 2)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_every_model_drives_at_its_top_speed(model):
    velocity = follow(np.array([(0.0, 0.0), (5.0, 0.0)]), ORIGIN, model)
    assert velocity.linear == pytest.approx(model.max_speed)
