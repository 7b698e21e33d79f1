"""The configuration of the one `ros_gz_bridge` that serves a whole fleet."""

from collections.abc import Iterator

from fleetsense.robot.model import GROUND_TRUTH, RobotSettings
from fleetsense.scenario import Scenario

BATTERY = "main"


def gz_topic(robot: str, topic: str) -> str:
    return f"/model/{robot}/{topic}"


def bridge_entries(scenario: Scenario) -> list[dict[str, str]]:
    """A second bridge for the clock would make time run back and forth."""
    entries = [_entry("/clock", "/clock", "rosgraph_msgs/msg/Clock", "Clock")]
    for name in scenario.starts:
        entries += _of_a_robot(name, scenario.settings_of(name))
    return entries


def _of_a_robot(name: str, settings: RobotSettings) -> Iterator[dict[str, str]]:
    topics = settings.body.topics
    twist = "geometry_msgs/msg/Twist" + "Stamped" * settings.stamped_cmd_vel
    for ros, gz, ros_type, gz_type in (
        (topics.cmd_vel, "cmd_vel", twist, "Twist"),
        (topics.odom, "odometry", "nav_msgs/msg/Odometry", "Odometry"),
        (GROUND_TRUTH, GROUND_TRUTH, "nav_msgs/msg/Odometry", "Odometry"),
        ("tf", "tf", "tf2_msgs/msg/TFMessage", "Pose_V"),
        (topics.scan, "scan", "sensor_msgs/msg/LaserScan", "LaserScan"),
        (
            topics.battery,
            f"battery/{BATTERY}/state",
            "sensor_msgs/msg/BatteryState",
            "BatteryState",
        ),
    ):
        yield _entry(f"/{name}/{ros}", gz_topic(name, gz), ros_type, gz_type)


def _entry(ros: str, gz: str, ros_type: str, gz_type: str) -> dict[str, str]:
    return {
        "ros_topic_name": ros,
        "gz_topic_name": gz,
        "ros_type_name": ros_type,
        "gz_type_name": f"gz.msgs.{gz_type}",
        "direction": "ROS_TO_GZ" if gz_type == "Twist" else "GZ_TO_ROS",
    }
