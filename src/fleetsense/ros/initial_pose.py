"""A pose that is given to a robot and its localiser, as RViz's 2D Pose Estimate gives it."""

from geometry_msgs.msg import PoseWithCovarianceStamped

from fleetsense.core.geometry import Pose
from fleetsense.robot.messages import GivenPose
from fleetsense.robot.navigation.localisation import MAP_FRAME
from fleetsense.ros import conversions

_VARIANCES = {0: 0.05**2, 7: 0.05**2, 35: 0.05**2}
"""Of x, y and yaw, by their places in the covariance."""


def initial_pose(pose: Pose, time: float) -> PoseWithCovarianceStamped:
    message = PoseWithCovarianceStamped(header=conversions.header(time, MAP_FRAME))
    message.pose.pose = conversions.to_pose(pose)
    for place, variance in _VARIANCES.items():
        message.pose.covariance[place] = variance
    return message


def given_pose(message: PoseWithCovarianceStamped) -> GivenPose:
    if (frame := message.header.frame_id).lstrip("/") not in (MAP_FRAME, ""):
        raise ValueError(f"its frame is '{frame}'; set RViz's fixed frame to '{MAP_FRAME}'")
    return GivenPose(conversions.from_pose(message.pose.pose))
