"""A robot's hardware topics, and Nav2's action."""
