"""The dispatcher as a protocol: it orders robots to events, and follows each event to its end."""
