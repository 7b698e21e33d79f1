"""Patrols and surveys."""
