"""`scout`: talking is cheap and driving is dear, so the fleet plans by radio and drives once."""
