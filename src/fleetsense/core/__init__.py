"""What every other package shares: errors, geometry, settings and the shape of a protocol."""
