"""Starts and supervises a fleet's processes, without importing ROS."""
