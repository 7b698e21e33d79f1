"""The ROS nodes for an hour of real time."""
