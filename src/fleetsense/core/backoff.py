"""How long to wait before trying again what has been blocked for a while."""

_SHORTEST, _LONGEST = 5.0, 300.0
_SHARE = 1 / 8


def pause_after(seconds_blocked: float) -> float:
    """It grows with the wait, so the delay after a door opens is a small share of that wait."""
    return min(_LONGEST, _SHORTEST + _SHARE * max(0.0, seconds_blocked))


class RetryTimer:
    """Says when to try again at one thing that keeps being blocked."""

    def __init__(self, least: float) -> None:
        self._least = least
        self._since: float | None = None
        self._next_try: float | None = None

    def reset(self) -> None:
        self._since = self._next_try = None

    def is_due(self, now: float) -> bool:
        """Ask while it is blocked. It answers True once for each pause."""
        self._since = now if self._since is None else self._since
        if self._next_try is None:
            self._next_try = now + max(self._least, pause_after(now - self._since))
        if is_due := now >= self._next_try:
            self._next_try = None
        return is_due
