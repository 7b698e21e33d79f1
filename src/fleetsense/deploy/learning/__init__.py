"""Learning where events come, and telling the robots."""
