"""What a user of four TurtleBot3 Burgers gets."""
