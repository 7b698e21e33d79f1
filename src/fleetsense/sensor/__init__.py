"""What one static sensor does: detect, report, and sleep."""
