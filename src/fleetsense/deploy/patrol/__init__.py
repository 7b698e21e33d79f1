"""Keeps the robots going round a set of points, evenly spaced in time."""
