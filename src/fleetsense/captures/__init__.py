"""What a visit brings back: pictures, messages, results of actions, and readings."""
