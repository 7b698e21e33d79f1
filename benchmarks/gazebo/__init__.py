"""Missions in gz-sim, with and without the real Nav2."""
