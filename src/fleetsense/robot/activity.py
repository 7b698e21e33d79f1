"""What a robot does when several things call for it at once.

An activity lasts while its demand holds, unless the table lets another demand interrupt it. So the
table is the order of priority. One entry is missing on purpose: an empty battery does not interrupt
recharging, because stopping on the way to a dock would strand the robot.
"""

from collections.abc import Mapping
from enum import Enum

from fleetsense.core.lifecycle import Lifecycle, StateMachine
from fleetsense.core.state import Activity


class Demand(str, Enum):
    """What can call for a robot, and the end of that call."""

    FLEET_STOP = "the fleet is stopped"
    FAULT = "it is unfit to drive"
    EMPTY = "down to its reserve"
    DOCK = "it needs a dock"
    ORDER = "ordered to an event"
    PLACE = "away from its place"
    OVER = "that is over"


_A, _D = Activity, Demand
_MEETS = {
    _D.FLEET_STOP: _A.HELD,
    _D.FAULT: _A.STOPPED,
    _D.DOCK: _A.RECHARGE,
    _D.EMPTY: _A.SPENT,
    _D.ORDER: _A.EVENT,
    _D.PLACE: _A.POST,
    _D.OVER: _A.IDLE,
}
_DEMAND_OF = {activity: demand for demand, activity in _MEETS.items()}


def _yields_to(*demands: Demand) -> dict[Demand, Activity]:
    return {demand: _MEETS[demand] for demand in demands}


ACTIVITY = Lifecycle(
    _A.IDLE,
    {
        _A.IDLE: _yields_to(_D.FLEET_STOP, _D.FAULT, _D.DOCK, _D.EMPTY, _D.ORDER, _D.PLACE),
        _A.POST: _yields_to(_D.FLEET_STOP, _D.FAULT, _D.DOCK, _D.EMPTY, _D.ORDER, _D.OVER),
        _A.EVENT: _yields_to(_D.FLEET_STOP, _D.FAULT, _D.DOCK, _D.EMPTY, _D.OVER),
        _A.SPENT: _yields_to(_D.FLEET_STOP, _D.FAULT, _D.DOCK, _D.OVER),
        _A.RECHARGE: _yields_to(_D.FLEET_STOP, _D.FAULT, _D.OVER),
        _A.STOPPED: _yields_to(_D.FLEET_STOP, _D.OVER),
        _A.HELD: _yields_to(_D.OVER),
    },
)

STANDING = (_A.HELD, _A.STOPPED, _A.SPENT)
"""The activities in which the wheels get only stops."""


class Arbiter(StateMachine[Activity, Demand]):
    """Chooses a robot's activity from the demands that hold."""

    def __init__(self) -> None:
        super().__init__(ACTIVITY)

    def choose(self, demands: Mapping[Demand, bool]) -> Activity:
        """A demand that is left out does not hold."""
        if self._state is not _A.IDLE and not demands.get(_DEMAND_OF[self._state]):
            self.fire(_D.OVER)
        for demand, holds in demands.items():
            if holds:
                self.offer(demand)
        return self._state
