"""Worlds and robots for gz-sim, and the bridge that joins them to ROS."""
