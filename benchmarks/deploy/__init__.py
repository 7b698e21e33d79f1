"""The deployment benchmark."""
