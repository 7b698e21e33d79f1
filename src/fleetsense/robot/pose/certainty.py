"""How sure a robot is of its pose. It drives, and reports visits, only while tracking."""

from enum import Enum

from fleetsense.core.lifecycle import Lifecycle


class Certainty(Enum):
    """The states of a robot's pose."""

    UNPLACED = "unplaced"
    CHECKING = "checking"
    TRACKING = "tracking"
    LOST = "lost"


class PoseTrigger(Enum):
    """What changes a robot's certainty."""

    PROPOSED = "a start, a last pose, or one given"
    DOUBTED = "scan, odometry or localiser disagrees"
    CONFIRMED = "one pose is borne out"
    GAVE_UP = "none is, for 3 s"


_S, _T = Certainty, PoseTrigger
CERTAINTY = Lifecycle(
    _S.UNPLACED,
    {
        _S.UNPLACED: {_T.PROPOSED: _S.CHECKING},
        _S.CHECKING: {_T.CONFIRMED: _S.TRACKING, _T.GAVE_UP: _S.LOST},
        _S.TRACKING: {_T.DOUBTED: _S.CHECKING, _T.PROPOSED: _S.CHECKING},
        _S.LOST: {_T.CONFIRMED: _S.TRACKING, _T.PROPOSED: _S.CHECKING},
    },
)


class Doubt(Enum):
    """Why a pose is checked, in the words of the robot's report."""

    START = "its scan does not fit the map at its start"
    RESTART = "its scan does not tell whether it is at its last pose or at its start"
    GIVEN = "its scan does not fit the map at the pose that it was given"
    ODOMETRY = "its odometry has jumped and its scan does not fit the map"
    SCAN = "its scan does not fit the map"
    LOCALISER = "its localiser and its odometry disagree and its scan does not tell which is right"
