"""When a robot must stand still, and what it reports as wrong with itself."""
