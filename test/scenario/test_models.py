"""Reading scenarios whose robots differ."""

import pytest
from support import at, box

from fleetsense import InputError, load_scenario
from fleetsense.runner.processes import host_processes

ROVER = {"radius": 0.3, "max_speed": 0.5, "max_turn_rate": 1.5, "capacity": 200_000}
NARROW_DOOR = {"size": [6, 4], "obstacles": [box(4, 0, 4.1, 1.75), box(4, 2.25, 4.1, 4)]}


def fleet(*others, **shared):
    listed = [{"name": f"robot{number}", **own} for number, own in enumerate(others, start=2)]
    return {"count": 1 + len(others), "except": listed, **shared}


def test_defaults_follow_each_robots_model_unless_the_user_has_set_them(write_scenario):
    rover = ROVER | {"idle_watts": 12, "stamped_cmd_vel": False, "scan_mask": "3 to -3"}
    models = {"rover": rover | {"charge_watts": 90, "topics": {"odom": "base/odom"}}}
    others = {"model": "turtlebot4"}, {"idle_watts": 9}
    robots = fleet(*others, model="rover", charge_watts=40)
    scenario = load_scenario(write_scenario(models=models, robots=robots))
    own, create3, tuned = map(scenario.settings_of, scenario.starts)
    assert (own.idle_watts, own.stamped_cmd_vel, own.full_energy) == (12, False, 200_000)
    assert (own.body.topics.odom, own.may_dock) == ("base/odom", False)
    assert (create3.idle_watts, create3.stamped_cmd_vel, create3.scan_mask) == (6, True, "")
    assert (create3.body.topics.odom, create3.cutoff, create3.may_dock) == ("odom", 0.12, True)
    assert (tuned.idle_watts, tuned.scan_mask) == (9, "3 to -3")
    assert own.charge_watts == create3.charge_watts == 40


def test_a_model_inherits_from_the_one_that_it_is_based_on(write_scenario):
    models = {
        "tall": {"based_on": "turtlebot4", "carries": ["Thermal"]},
        "slow": {"based_on": "tall", "max_speed": 0.2},
    }
    profile = load_scenario(write_scenario(models=models, robots=fleet({"model": "slow"}))).profiles
    assert (profile["robot2"].radius, profile["robot2"].speed) == (0.175, 0.2)
    assert (profile["robot1"].sensors, profile["robot2"].sensors) == ((), ("thermal",))


def test_a_change_can_name_one_robot(write_scenario):
    changes = {"robots.except.robot1.model": "waffle", "robots.except.robot2.idle_watts": "9"}
    path = write_scenario(robots=fleet({"model": "turtlebot4"}))
    profiles = load_scenario(path, changes).profiles.values()
    assert [(own.model, own.idle_watts) for own in profiles] == [("waffle", 6), ("turtlebot4", 9)]
    with pytest.raises(InputError, match="no robot is named 'robot3'"):
        load_scenario(path, {"robots.except.robot3.model": "waffle"})


def test_one_robots_parameters_change_no_other(write_scenario):
    scenario = load_scenario(write_scenario(robots=fleet({"model": "waffle", "idle_watts": 9})))
    own = scenario.for_robot("robot2")
    own = own.with_settings("robots", own.robots.changed(idle_watts=11.0))
    assert own.profile_of("robot2").idle_watts == 11
    assert own.profile_of("robot1") == scenario.profile_of("robot1")


def test_only_a_base_that_cannot_stop_by_itself_gets_a_brake(write_scenario):
    robots = fleet({"model": "burger"}, model="turtlebot4", docking="none")
    scenario = load_scenario(write_scenario(robots=robots))
    assert [len(host_processes(scenario, name, {})) for name in scenario.starts] == [1, 2]


def test_a_quantity_is_measured_by_the_robots_that_carry_its_sensor(write_scenario):
    keys = {"robots": fleet({"carries": ["gas"]}), "measurements": {"gas": {}, "co2": {}}}
    scenario = load_scenario(write_scenario(**keys))
    assert [own.sensors for own in scenario.profiles.values()] == [("co2",), ("co2", "gas")]
    start = scenario.starts["robot1"]
    assert scenario.with_robot("new", start).profile_of("new").sensors == ("co2",)
    carrier = scenario.with_robot("new", start, {"carries": "gas"})
    assert len(carrier.quantities_of("new")) == 2


def test_events_ask_for_sensors_in_a_table(write_scenario, tmp_path):
    (tmp_path / "events.csv").write_text('time,x,y,needs\n1,2,2,"Thermal; gas"\n2,3,2,\n')
    robots = fleet({"carries": "thermal, gas"})
    scenario = load_scenario(write_scenario(robots=robots, events={"file": "events.csv"}))
    assert [event.needs for event in scenario.events] == [("gas", "thermal"), ()]


def test_it_warns_of_what_no_robot_fits(write_scenario):
    keys = {
        "robots": fleet({"model": "waffle", "carries": ["gas"]}),
        "docks": [[5, 2]],
        "events": [at(1, 5.5, 3, needs=["gas"])],
    }
    warnings = "\n".join(load_scenario(write_scenario(field=NARROW_DOOR, **keys)).warnings)
    assert "none both charges a waffle and has room" in warnings
    assert "no robot both carries gas and fits the way there" in warnings


WAFFLE = [{"name": "robot2", "model": "waffle"}]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"robots": fleet({"model": "wafle"})}, r"except\[0\].model: .*waffle"),
        ({"models": {"rover": {"radius": 0.2}}}, "lacks max_speed, max_turn_rate, capacity"),
        ({"models": {"burger": ROVER}}, "already a model"),
        ({"models": {"rover": {"based_on": "rover"}}}, "based_on: no model above"),
        ({"models": {"rover": ROVER | {"radius": 30}}}, "rover.radius: .*metres"),
        ({"models": {"rover": ROVER | {"scan_mask": "left"}}}, "rover.scan_mask"),
        ({"models": {"rover": ROVER | {"topics": {"odom": "/odom"}}}}, "topics.odom: .*namespace"),
        ({"models": {"rover": ROVER | {"topics": {"odom": "scan"}}}}, "also its scan"),
        (
            {"robots": fleet({"model": "burger"}, model="waffle", max_speed=0.25)},
            "out of range for a burger.*robots.max_speed counts here too",
        ),
        ({"robots": {"poses": [[1, 1], [2, 0.2]], "except": WAFFLE}}, "radius is 0.22 m"),
        ({"robots": {"poses": [[1, 1], [1.3, 1]], "except": WAFFLE}}, "more than 0.33 m apart"),
        ({"robots": fleet({"model": "waffle"}), "docks": [[1, 3], [1.5, 3]]}, "than 0.6 m apart"),
        ({"docks": [{"at": [1, 3], "models": ["burgr"]}]}, r"docks\[0\].models: .*burger"),
        ({"robots": fleet({"carries": ["2d lidar"]})}, "cannot be a sensor's name"),
        ({"events": [at(1, 2, 2, needs=["gas"])]}, r"no robot carries 'gas'; add carries"),
        (
            {"robots": fleet({"carries": ["thermal"]}), "events": [at(1, 2, 2, needs="termal")]},
            r"events\[0\]: needs: .*thermal",
        ),
    ],
)
def test_a_mistake_is_named_with_its_place(write_scenario, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        load_scenario(write_scenario(**keys))


def test_an_event_that_only_a_later_robot_fits_is_not_warned_of(write_scenario):
    keys = {"field": NARROW_DOOR, "events": [at(9, 5.5, 3)]}
    keys["robots"] = {"poses": [[1, 1]], "model": "waffle", "admit": "any"}
    assert "no robot can reach" in "".join(load_scenario(write_scenario(**keys)).warnings)
    roster = [{"at": 1, "join": "small", "pose": [2, 3, 0], "model": "burger"}]
    assert not load_scenario(write_scenario(**keys, roster=roster)).warnings


def test_a_no_break_space_that_breaks_the_file_is_named(tmp_path):
    text = "models:\n  rover:\n    radius:\N{NO-BREAK SPACE}0.25\n    max_speed: 0.5\n"
    (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="line 3 has a no-break space"):
        load_scenario(tmp_path / "s.yaml")
