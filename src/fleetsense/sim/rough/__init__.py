"""What makes the built-in world realistic: sensors that err, and people."""
