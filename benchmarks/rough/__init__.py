"""Missions among people and boxes, with sensors that err."""
