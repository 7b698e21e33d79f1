"""The time by which a fleet's protocols agree, whatever the clocks of its hosts say.

Sequence numbers, deadlines and stamps all come from it. It is the base's clock, except that it
never runs back: the sink tells it once a second, and every other process follows.
"""

from enum import Enum

BEAT_PERIOD = 1.0

# Seconds.
_IN_STEP = 0.1
_FAR_AHEAD = 2.0
"""More than a message is delayed on a working network."""
_SLEW = 0.005
"""What the sink's time gives back at each beat while it is ahead. The others give twice that."""
_BEATS_TO_BE_SURE = 3


class Reaction(Enum):
    """What a process must do about a time that it has heard."""

    NOTHING = "nothing"
    ANSWER = "tell its own time, as the sink has come back with an earlier clock"
    RESTART = "start again, as its protocols began on a clock that is ahead"


class FleetClock:
    """One process's copy of the fleet's time, as an offset from a clock that is never set."""

    def __init__(self, offset: float, leads: bool = False, is_set: bool = False) -> None:
        """`is_set` says that the offset came from the fleet, and not from the host's clock."""
        self.offset, self.leads = offset, leads
        self.restart_offset = offset
        """The offset with which to start again."""
        self._is_set, self._beats_ahead, self._leapt = is_set, 0, 0.0

    def follow_system(self, offset: float) -> None:
        """Takes the offset of the host's own clock, which NTP or a person may have set."""
        if self.leads or not self._is_set:
            self._catch_up(offset)

    def beat(self, system_offset: float) -> None:
        """Called as the sink tells the time."""
        if self.offset - system_offset > _IN_STEP:
            self.offset -= _SLEW

    def hear(self, offset: float) -> Reaction:
        """Takes another's time, less the steady clock's reading as it came."""
        lead = self.offset - offset
        if lead <= _FAR_AHEAD or self.leads:
            self._is_set, self._beats_ahead = True, 0
            self._catch_up(offset)
            if lead > _IN_STEP and not self.leads:
                self.offset -= 2 * _SLEW
            return Reaction.NOTHING
        if self._is_set:
            return Reaction.ANSWER
        # A newcomer must not drag the fleet into its future.
        self.restart_offset, self._beats_ahead = offset, self._beats_ahead + 1
        return Reaction.RESTART if self._beats_ahead >= _BEATS_TO_BE_SURE else Reaction.NOTHING

    def take_leap(self) -> float:
        """The seconds by which the time has leapt forward since the last call."""
        leapt, self._leapt = self._leapt, 0.0
        return leapt

    def _catch_up(self, offset: float) -> None:
        if offset - self.offset > _IN_STEP:
            self._leapt += offset - self.offset
            self.offset = offset
