"""What a robot learns of its energy rates from a rough gauge."""
