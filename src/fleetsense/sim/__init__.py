"""The simulator: the fleet's own protocols on a seeded event queue, with no ROS."""
