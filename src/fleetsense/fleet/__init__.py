"""Which protocols run on which host. The simulator and the ROS nodes both read it from here."""
