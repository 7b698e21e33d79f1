"""The `fleetsense` command."""
