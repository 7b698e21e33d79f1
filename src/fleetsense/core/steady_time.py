"""Time that never runs back, from a clock that may."""

_JUMP = 1.0
"""Seconds. A shorter step back is waited out."""


class SteadyTime:
    """A clock that never runs back: after a jump it goes on from where it was."""

    def __init__(self) -> None:
        self.jumps_back = 0
        self._latest = self._offset = 0.0

    def read(self, clock: float) -> float:
        step = clock + self._offset - self._latest
        if step < -_JUMP:
            self._offset -= step
            self.jumps_back += 1
        elif step > _JUMP:
            # With two clock sources that alternate, the jumps must not accumulate.
            self._offset -= min(self._offset, step)
        self._latest = max(self._latest, clock + self._offset)
        return self._latest
