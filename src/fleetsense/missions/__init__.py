"""What operators ask of the static sensors, and the plan that the base makes of it."""
