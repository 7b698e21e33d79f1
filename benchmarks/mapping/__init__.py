"""The benchmark of the maps of measurements."""
