"""A mixed fleet that runs for weeks, with joins, retirements and restarts of the base."""
