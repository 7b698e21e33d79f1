"""The operator's stop of the whole fleet."""

from collections.abc import Iterable

from fleetsense.core.health import Alarm
from fleetsense.core.protocol import Message
from fleetsense.core.state import HELD, FleetStop


class StopLatch:
    """The sink's record of the stop. It is stored nowhere: a new sink learns it from the robots."""

    def __init__(self) -> None:
        self._is_known = False

    def command(self, stopped: bool) -> list[Message]:
        self._is_known = True
        return [FleetStop(stopped)]

    def recover(self, alarms: Iterable[Alarm]) -> list[Message]:
        """A robot that is held, though this sink has had no command, shows an earlier stop."""
        if not self._is_known and any(HELD in alarm.trouble for alarm in alarms):
            return self.command(stopped=True)
        return []
