"""The benchmark of sleep scheduling and allocation."""
