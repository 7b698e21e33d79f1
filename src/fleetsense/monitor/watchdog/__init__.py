"""Watches the base's own processes and its disk, and decides what the people on call are told."""
