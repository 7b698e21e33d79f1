"""The dispatch algorithms. Each solves one round, and knows no protocol."""
