"""The dispatch benchmark."""
