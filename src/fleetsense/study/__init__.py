"""Looking back and comparing: replays, what-ifs and sweeps."""
