"""How well a robot knows its pose, and what it does when it is moved."""
