"""How a robot gets to a goal: localisation, paths, traffic, and Nav2."""
