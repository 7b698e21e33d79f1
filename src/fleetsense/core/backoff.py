"""How long to wait before trying again what has been blocked for a while."""

_SHORTEST, _LONGEST = 5.0, 300.0
_SHARE = 1 / 8


def pause_after(seconds_blocked: float) -> float:
    """It grows with the wait, so the delay after a door opens is a small share of that wait."""
    return min(_LONGEST, _SHORTEST + _SHARE * max(0.0, seconds_blocked))
