"""The benchmark of the dashboard and of replay."""
