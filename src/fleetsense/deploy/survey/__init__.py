"""Sends each robot where the map is least certain."""
