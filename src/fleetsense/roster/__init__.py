"""The live roster: the base's list of robots, and each robot's own standing in it."""
