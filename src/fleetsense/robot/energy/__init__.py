"""What driving costs a robot, and when it recharges."""
