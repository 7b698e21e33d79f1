"""The configuration of the one bridge that serves a whole fleet."""

from collections.abc import Iterator

from fleetsense.robot.model import GROUND_TRUTH, RobotSettings
from fleetsense.scenario import Scenario

BATTERY = "main"

PAUSE, RESUME = "/gazebo/pause", "/gazebo/resume"
"""Any message pauses or resumes the world. Gazebo and ROS use the same names."""

# In each robot's namespace.
CONTACT = "gazebo/contact"
START_DRAIN, STOP_DRAIN = "gazebo/start_drain", "gazebo/stop_drain"
START_CHARGE, STOP_CHARGE = "gazebo/start_charge", "gazebo/stop_charge"

GZ_TO_ROS, ROS_TO_GZ = "GZ_TO_ROS", "ROS_TO_GZ"
_BOOL, _ODOMETRY = "std_msgs/msg/Bool", "nav_msgs/msg/Odometry"
_GZ_TYPES = {
    _BOOL: "Boolean",
    _ODOMETRY: "Odometry",
    "geometry_msgs/msg/Twist": "Twist",
    "geometry_msgs/msg/TwistStamped": "Twist",
    "rosgraph_msgs/msg/Clock": "Clock",
    "sensor_msgs/msg/BatteryState": "BatteryState",
    "sensor_msgs/msg/LaserScan": "LaserScan",
    "tf2_msgs/msg/TFMessage": "Pose_V",
}


def gz_topic(robot: str, topic: str) -> str:
    return f"/model/{robot}/{topic}"


def bridge_entries(scenario: Scenario) -> list[dict[str, str]]:
    """The bridge's topics. The clock is bridged once only, or time would run back and forth."""
    entries = [_entry("/clock", "/clock", "rosgraph_msgs/msg/Clock", GZ_TO_ROS)]
    entries += [_entry(topic, topic, _BOOL, ROS_TO_GZ) for topic in (PAUSE, RESUME)]
    for name in scenario.starts:
        entries += _of_a_robot(name, scenario.settings_of(name))
    return entries


def _of_a_robot(name: str, settings: RobotSettings) -> Iterator[dict[str, str]]:
    topics, battery = settings.body.topics, f"battery/{BATTERY}"
    twist = "geometry_msgs/msg/Twist" + "Stamped" * settings.stamped_cmd_vel
    for ros, gz, ros_type, direction in (
        (topics.cmd_vel, "cmd_vel", twist, ROS_TO_GZ),
        (topics.odom, "odometry", _ODOMETRY, GZ_TO_ROS),
        (GROUND_TRUTH, GROUND_TRUTH, _ODOMETRY, GZ_TO_ROS),
        ("tf", "tf", "tf2_msgs/msg/TFMessage", GZ_TO_ROS),
        (topics.scan, "scan", "sensor_msgs/msg/LaserScan", GZ_TO_ROS),
        (topics.battery, f"{battery}/state", "sensor_msgs/msg/BatteryState", GZ_TO_ROS),
        (CONTACT, CONTACT, _BOOL, GZ_TO_ROS),
        (START_DRAIN, START_DRAIN, _BOOL, ROS_TO_GZ),
        (STOP_DRAIN, STOP_DRAIN, _BOOL, ROS_TO_GZ),
        (START_CHARGE, f"{battery}/recharge/start", _BOOL, ROS_TO_GZ),
        (STOP_CHARGE, f"{battery}/recharge/stop", _BOOL, ROS_TO_GZ),
    ):
        yield _entry(f"/{name}/{ros}", gz_topic(name, gz), ros_type, direction)


def _entry(ros: str, gz: str, ros_type: str, direction: str) -> dict[str, str]:
    return {
        "ros_topic_name": ros,
        "gz_topic_name": gz,
        "ros_type_name": ros_type,
        "gz_type_name": f"gz.msgs.{_GZ_TYPES[ros_type]}",
        "direction": direction,
    }
