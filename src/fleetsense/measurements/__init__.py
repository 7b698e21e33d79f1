"""From a sensor's numbers to readings at the base, a map of each quantity, and alerts."""
