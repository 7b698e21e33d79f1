"""What one robot does next, and how it gets there without touching anything."""
