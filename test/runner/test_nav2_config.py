import pytest
import yaml
from support import ROOT

from fleetsense import load_scenario
from fleetsense.runner.nav2_config import nav2_parameters

DEFAULTS = """
amcl: {ros__parameters: {scan_topic: scan, odom_frame_id: odom, global_frame_id: map}}
bt_navigator: {ros__parameters: {odom_topic: /odom, robot_base_frame: base_link}}
controller_server:
  ros__parameters:
    FollowPath: {plugin: other, batch_size: 2000}
    progress_checker: {required_movement_radius: 0.5, movement_time_allowance: 10.0}
local_costmap: {local_costmap: {ros__parameters: {voxel_layer: {scan: {topic: /scan}}}}}
"""


def test_each_robots_nav2_gets_its_own_topics_frames_and_limits(write_scenario, tmp_path):
    (tmp_path / "defaults.yaml").write_text(DEFAULTS)
    robots = {"model": "waffle", "poses": [[1, 1, 0], [4, 2, 1.5]], "stamped_cmd_vel": False}
    files = tmp_path / "defaults.yaml", ROOT / "config" / "nav2.yaml"
    tree = nav2_parameters(*files, load_scenario(write_scenario(robots=robots)), "robot2", True)
    nodes = {name: node.get(name, node)["ros__parameters"] for name, node in tree.items()}
    assert nodes["local_costmap"]["voxel_layer"]["scan"]["topic"] == "/robot2/scan_nav2"
    assert nodes["amcl"]["scan_topic"] == "/robot2/scan_nav2"
    assert nodes["local_costmap"]["robot_radius"] == 0.22
    assert nodes["bt_navigator"]["odom_topic"] == "/robot2/odom"
    assert nodes["bt_navigator"]["robot_base_frame"] == "robot2/base_link"
    assert (nodes["amcl"]["odom_frame_id"], nodes["amcl"]["global_frame_id"]) == (
        "robot2/odom",
        "map",
    )
    assert nodes["amcl"]["set_initial_pose"] is False
    assert nodes["collision_monitor"]["cmd_vel_out_topic"] == "cmd_vel_nav2"
    assert nodes["bt_navigator"]["default_server_timeout"] >= 1000
    assert nodes["controller_server"]["FollowPath"]["desired_linear_vel"] == 0.26
    assert "batch_size" not in nodes["controller_server"]["FollowPath"]
    assert nodes["collision_monitor"]["enable_stamped_cmd_vel"] is False
    assert yaml.safe_load(yaml.safe_dump(tree)) == tree


def test_nav2_keeps_to_a_lower_speed_and_a_wider_clearance(write_scenario, tmp_path):
    (tmp_path / "defaults.yaml").write_text(DEFAULTS)
    robots = {"count": 1, "max_speed": 0.05, "max_turn_rate": 0.5, "wall_clearance": 0.46}
    files = tmp_path / "defaults.yaml", ROOT / "config" / "nav2.yaml"
    tree = nav2_parameters(*files, load_scenario(write_scenario(robots=robots)), "robot1", False)
    nodes = {name: node.get(name, node)["ros__parameters"] for name, node in tree.items()}
    assert nodes["velocity_smoother"]["max_velocity"] == [0.05, 0.0, 0.5]
    controller = nodes["controller_server"]
    assert controller["FollowPath"]["desired_linear_vel"] == 0.05
    assert controller["FollowPath"]["rotate_to_heading_angular_vel"] == 0.5
    assert controller["progress_checker"]["movement_time_allowance"] > 0.5 / 0.05
    for costmap in nodes["local_costmap"], nodes["global_costmap"]:
        assert costmap["robot_radius"] == pytest.approx(0.11 + 0.4)
        assert costmap["inflation_layer"]["inflation_radius"] > costmap["robot_radius"]
    assert nodes["local_costmap"]["voxel_layer"]["scan"]["topic"] == "/robot1/scan"


def test_a_users_model_gives_nav2_its_own_size_frame_and_topics(write_scenario, tmp_path):
    (tmp_path / "defaults.yaml").write_text(DEFAULTS)
    cart = {"based_on": "waffle", "radius": 0.5, "base_frame": "body", "topics": {"scan": "lidar"}}
    robots = {"count": 2, "except": [{"name": "robot2", "model": "cart"}]}
    scenario = load_scenario(write_scenario(models={"cart": cart}, robots=robots))
    files = tmp_path / "defaults.yaml", ROOT / "config" / "nav2.yaml"
    found = []
    for robot in scenario.starts:
        tree = nav2_parameters(*files, scenario, robot, False)
        nodes = {name: node.get(name, node)["ros__parameters"] for name, node in tree.items()}
        costmap, frame = nodes["local_costmap"], nodes["bt_navigator"]["robot_base_frame"]
        assert costmap["inflation_layer"]["inflation_radius"] > costmap["robot_radius"]
        found.append((costmap["robot_radius"], frame, nodes["amcl"]["scan_topic"]))
    assert found == [(0.11, "base_link", "/robot1/scan"), (0.5, "body", "/robot2/lidar")]
