"""What people see of a mission."""
