"""The monitoring benchmark."""
