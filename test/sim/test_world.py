import math

import numpy as np
import pytest
import shapely
from support import ROOT

from fleetsense import Field
from fleetsense.core.geometry import Pose
from fleetsense.robot.messages import Velocity
from fleetsense.robot.model import RobotSettings
from fleetsense.scenario import load_scenario
from fleetsense.sim.lidar import Lidar
from fleetsense.sim.world import World


def drive(velocity, seconds, starts=None, **settings):
    starts = starts or {"a": Pose(1, 2, 0)}
    world = World(Field.rectangle(4, 4), starts, RobotSettings(**settings))
    while world.time < seconds:
        world.command("a", velocity)
        world.step()
    return world


def test_speed_is_limited_and_costs_energy():
    body = drive(Velocity(5, 0), 10).bodies["a"]
    assert body.pose.x == pytest.approx(1 + 2.2)
    assert 71_928 - body.energy == pytest.approx(2.2 * 8.27 + 10 * 6)


def test_the_base_stops_half_a_second_after_the_last_command():
    world = drive(Velocity(0.2, 0), 1)
    for _ in range(50):
        world.step()
    assert world.bodies["a"].pose.x == pytest.approx(1.28)


def test_a_command_that_is_not_a_number_moves_nothing():
    assert drive(Velocity(math.nan, 1), 1).bodies["a"].pose == (1, 2, 0)


def test_an_empty_battery_ends_driving_and_sensing():
    world = drive(Velocity(0.2, 0), 10, capacity=8.27, idle_watts=0)
    assert world.bodies["a"].pose.x == pytest.approx(2, abs=0.03)
    assert world.sense("a") == []


@pytest.mark.parametrize(("other", "touch_at"), [(Pose(3, 0.5, 0), 3.89), (Pose(3, 2, 0), 2.78)])
def test_a_contact_shows_in_the_track_and_is_counted_once(other, touch_at):
    body = drive(Velocity(0.22, 0), 20, {"a": Pose(1, 2, 0), "b": other}).bodies["a"]
    assert touch_at < body.pose.x < touch_at + 0.023
    assert body.contacts == 1


@pytest.mark.parametrize("pose", [Pose(1.5, 1.8, 0.3), Pose(4.4, 2.1, -2.9), Pose(7.3, 6.1, 3.1)])
def test_the_lidar_agrees_with_shapely(pose):
    field = Field.from_map(ROOT / "worlds" / "office.yaml")
    robots = np.array([pose.xy, (pose.x + 0.6, pose.y + 0.2)])
    solid = field.free.boundary | shapely.Point(robots[1]).buffer(0.11, quad_segs=256)
    ranges = Lidar(field.free, 3.5).scan(pose, robots, 0.11, math.inf)
    for degrees, measured in enumerate(ranges):
        end = Pose(*pose.xy, pose.yaw + math.radians(degrees)).compose(Pose(3.5, 0, 0))
        hits = shapely.LineString([pose.xy, end.xy]) & solid
        expected = math.inf if hits.is_empty else hits.distance(shapely.Point(pose.xy))
        assert measured == pytest.approx(expected, abs=1e-4)


def test_a_robot_that_is_put_down_is_felt_at_its_own_size_until_it_is_removed(write_scenario):
    robots = {"poses": [[1, 2, 0], [2, 2, 0]], "except": [{"name": "robot2", "model": "waffle"}]}
    scenario = load_scenario(write_scenario(field={"size": [4, 4]}, robots=robots))
    world = World(scenario.field, {"robot1": Pose(1, 2, 0)}, scenario.robots)

    def x_after_driving():
        for _ in range(50):
            world.command("robot1", Velocity(0.2, 0))
            world.step()
        return world.bodies["robot1"].pose.x

    world.add(scenario, "robot2")
    assert x_after_driving() == pytest.approx(2 - 0.22 - 0.11, abs=0.021)
    world.remove("robot2")
    assert x_after_driving() > 2.5
    assert [(robot.robot, robot.contacts) for robot in world.truth().robots] == [("robot1", 1)]
