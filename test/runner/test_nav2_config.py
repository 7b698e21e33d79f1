import yaml
from support import ROOT

from fleetsense import load_scenario
from fleetsense.runner.nav2_config import nav2_parameters

DEFAULTS = """
amcl: {ros__parameters: {scan_topic: scan, odom_frame_id: odom, global_frame_id: map}}
bt_navigator: {ros__parameters: {odom_topic: /odom, robot_base_frame: base_link}}
controller_server: {ros__parameters: {FollowPath: {plugin: other, batch_size: 2000}}}
local_costmap: {local_costmap: {ros__parameters: {voxel_layer: {scan: {topic: /scan}}}}}
"""


def test_each_robots_nav2_gets_its_own_topics_frames_and_limits(write_scenario, tmp_path):
    (tmp_path / "defaults.yaml").write_text(DEFAULTS)
    robots = {"model": "waffle", "poses": [[1, 1, 0], [4, 2, 1.5]], "stamped_cmd_vel": False}
    files = tmp_path / "defaults.yaml", ROOT / "config" / "nav2.yaml"
    tree = nav2_parameters(*files, load_scenario(write_scenario(robots=robots)), "robot2", True)
    nodes = {name: node.get(name, node)["ros__parameters"] for name, node in tree.items()}
    assert nodes["local_costmap"]["voxel_layer"]["scan"]["topic"] == "/robot2/scan"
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
