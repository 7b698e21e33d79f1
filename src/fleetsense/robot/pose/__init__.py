"""Where a robot is: odometry, corrected by its scan and its localiser."""
