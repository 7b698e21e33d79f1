"""A mission's result files."""
