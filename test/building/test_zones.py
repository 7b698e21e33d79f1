"""Keep-out and slow zones from the scenario."""

import numpy as np
import pytest
import shapely
import yaml
from PIL import Image
from support import SHARED_MAPS, at, box, needs_shared_maps, settle

from fleetsense import InputError, load_scenario
from fleetsense.building.knowledge import Building
from fleetsense.core.geometry import Pose
from fleetsense.dispatch.messages import Status
from fleetsense.field.nav2_mask import read_nav2_mask
from fleetsense.record.truth import GroundTruth
from fleetsense.robot.navigation.zone_keeper import ZoneKeeper
from fleetsense.scenario.bundle import ScenarioBundle

MIDDLE = box(2, 0, 3.6, 2)
KEEP_OUT = {"keep_out": [{"polygon": MIDDLE}]}


def track(mission):
    return np.array([[robot.position for robot in t.robots] for t in mission.seen(GroundTruth)])


def write_mask(path, greys, **keys):
    Image.fromarray(np.array(greys, np.uint8)).save(path.with_suffix(".png"))
    spec = {"image": f"{path.stem}.png", "resolution": 1.0, "origin": [0, 0, 0], "negate": 0}
    path.write_text(yaml.safe_dump(spec | {"free_thresh": 0.25, "occupied_thresh": 0.65} | keys))
    return path


def test_paths_posts_and_events_keep_out_though_the_lidar_sees_across(simulate):
    mission = simulate(
        robots={"poses": [[1, 1], [1, 3]]},
        zones=KEEP_OUT,
        deploy={"algorithm": "lloyd"},
        events=[at(1, 2.8, 1), at(1, 4.5, 0.5)],
    )
    inside, beyond = settle(mission)
    assert inside.reason == "unreachable: it is in a keep-out zone"
    assert beyond.status is Status.SERVED
    assert shapely.distance(shapely.Polygon(MIDDLE), shapely.points(track(mission))).min() > 0.11
    assert mission.scenario.roadmap.space.in_sight((1, 1), np.array([[5, 1]]))[0]
    assert mission.scenario.field.is_free([2.8, 1])[0]


def test_a_robot_that_is_put_down_in_a_keep_out_zone_leaves_it(simulate):
    mission = simulate(robots={"poses": [[1, 1]]}, zones=KEEP_OUT)
    mission.world.bodies["robot1"].pose = Pose(2.8, 1.2, 0)
    mission.run_to(10)
    assert shapely.Polygon(MIDDLE).distance(shapely.Point(mission.position("robot1"))) > 0.11


def test_a_robot_is_slow_in_a_slow_zone_and_only_there(simulate):
    zones = {"slow": [{"polygon": box(2, 0, 2.5, 4), "speed": 0.08}]}
    mission = simulate(robots={"poses": [[1, 1]]}, zones=zones, events=[at(0, 3.5, 1)])
    settle(mission)
    x = track(mission)[:, 0, 0]
    speeds = np.diff(x) / np.diff([truth.time for truth in mission.seen(GroundTruth)])
    assert speeds[(x[1:] > 2 - 0.11) & (x[1:] < 2.5 + 0.11)].max() == pytest.approx(0.08)
    assert speeds[x[1:] > 2.9].max() == pytest.approx(0.22)


def test_ways_and_dispatch_count_a_slow_zone_for_its_time(write_scenario):
    def roadmap(top):
        zones = {"slow": [{"polygon": box(2, 0, 4, top), "speed": 0.11}]}
        return load_scenario(write_scenario(zones=zones)).zones.roadmap

    assert roadmap(4).distances([(1, 1)], [(5, 1)])[0, 0] == pytest.approx(6, abs=0.05)
    assert roadmap(1.5).path((1, 1), (5, 1))[:, 1].max() > 1.7
    assert roadmap(1.5).without(shapely.box(2, 1.5, 4, 4)).distances([(1, 1)], [(5, 1)]) > 5.9


def test_nav2_drives_only_where_its_own_way_keeps_clear_of_the_zones(write_scenario):
    zones = KEEP_OUT | {"slow": [{"polygon": box(5, 3, 6, 4), "speed": 0.1}]}
    scenario = load_scenario(write_scenario(zones=zones))
    keeper = ZoneKeeper(scenario.zones, Building("a", scenario.zones.roadmap), scenario.robots.body)

    def lets(start, goal, is_driving=False):
        return keeper.lets_nav2_drive(Pose(*start, 0), Pose(*goal, 0), is_driving)

    assert not lets((0.5, 1), (5, 1))
    assert lets((0.5, 3), (5.5, 3.5))
    assert not lets((4.6, 3.5), (5.5, 3.5), is_driving=True)
    assert lets((0.5, 3), (4, 3))
    assert not lets((2.5, 2.4), (4, 3), is_driving=True)
    assert not lets((2.6, 3), (4, 3))


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({}, [100, 100, -1, 0, 0]),
        ({"negate": 1}, [0, 0, -1, 100, 100]),
        ({"mode": "scale", "free_thresh": 0, "occupied_thresh": 1}, [100, 80, 50, 20, 0]),
        ({"mode": "raw"}, [0, 51, -1, -1, -1]),
    ],
)
def test_a_mask_has_the_values_that_nav2s_map_server_gives(tmp_path, keys, values):
    path = write_mask(tmp_path / "m.yaml", [[0, 51, 127, 205, 254]], **keys)
    assert read_nav2_mask(path).values.tolist() == [values]


def test_masks_travel_with_the_scenario(write_scenario, tmp_path):
    write_mask(tmp_path / "out.yaml", [[0, 255], [255, 255]], origin=[3, 1, 0])
    write_mask(tmp_path / "slow.yaml", [[0, 10, 100]], mode="raw", origin=[0, 3, 0])
    slow = {"mask": "slow.yaml", "unit": "m/s", "base": 0.2, "multiplier": -0.002}
    path = write_scenario(zones={"keep_out": [{"mask": "out.yaml"}], "slow": [slow]})
    scenario = load_scenario(ScenarioBundle.of(load_scenario(path)).unpack(tmp_path / "elsewhere"))
    assert scenario.field.keep_out.equals(shapely.box(3, 2, 4, 3))
    assert [(zone.area.bounds, zone.speed) for zone in scenario.zones.slow] == [
        ((1, 3, 2, 4), 0.18)
    ]
    assert "as in Nav2 means no limit" in scenario.warnings[0]


@needs_shared_maps
def test_nav2s_own_speed_mask_of_the_depot(write_scenario):
    field = {"map": str(SHARED_MAPS / "depot" / "depot.yaml")}
    zones = {"slow": [{"mask": str(SHARED_MAPS / "depot_speed_scale" / "depot_speed.yaml")}]}
    scenario = load_scenario(write_scenario(field=field, zones=zones))
    assert not any("zones.slow" in warning for warning in scenario.warnings)
    slow = scenario.zones.slow
    # 50%, 75% and 80% of 0.22 m/s, on as many cells as the picture has of each grey.
    cells = [(zone.speed, round(zone.area.area / 0.05**2)) for zone in slow]
    assert cells == [(0.11, 28702), (0.16, 25017), (0.17, 4228)]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"zones": {"keep_out": [{}]}}, "either polygon or mask"),
        ({"zones": {"keep_out": [{"mask": "none.yaml"}]}}, "none.yaml"),
        ({"zones": {"keep_out": [{"polygon": box(0, 0, 6, 4)}]}}, "cover the whole field"),
        (
            {"zones": {"keep_out": [{"polygon": [[0, 0], [1, 1], [1, 0], [0, 1]]}]}},
            "crosses itself",
        ),
        ({"zones": {"slow": [{"polygon": MIDDLE}]}}, "needs a speed"),
        ({"zones": {"slow": [{"polygon": MIDDLE, "speed": 0}]}}, r"slow\[0\]\.speed"),
        ({"zones": KEEP_OUT, "robots": {"poses": [[3, 1]]}}, r"is in zones\.keep_out\[0\]"),
        ({"zones": KEEP_OUT, "docks": [[3, 1]]}, r"docks\[0\].*is in zones\.keep_out"),
    ],
)
def test_a_faulty_zone_is_named(write_scenario, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(write_scenario(**keys))
