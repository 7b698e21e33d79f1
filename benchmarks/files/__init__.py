"""Whole buildings, long tables and long bags; and fuzzing of their readers."""
