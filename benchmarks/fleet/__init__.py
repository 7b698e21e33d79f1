"""The whole fleet: under faults, and at ten times the size."""
