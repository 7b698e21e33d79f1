"""Doors that shut, in the office of worlds/."""
