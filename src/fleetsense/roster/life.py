"""The states of a robot on the roster."""

from enum import Enum

from fleetsense.core.lifecycle import Lifecycle
from fleetsense.core.membership import MemberState


class Change(Enum):
    """What the operator, or `robots.admit`, does to a robot."""

    ADMIT = "admit"
    SERVICE = "service"
    RETIRE = "retire"


_S = MemberState
MEMBER = Lifecycle(
    _S.STRANGER,
    {
        _S.STRANGER: {Change.ADMIT: _S.ACTIVE, Change.RETIRE: _S.RETIRED},
        _S.ACTIVE: {Change.SERVICE: _S.OUT_OF_SERVICE, Change.RETIRE: _S.RETIRED},
        _S.OUT_OF_SERVICE: {Change.ADMIT: _S.ACTIVE, Change.RETIRE: _S.RETIRED},
        _S.RETIRED: {Change.ADMIT: _S.ACTIVE},
    },
)

LEADS_TO = {_S.ACTIVE: Change.ADMIT, _S.OUT_OF_SERVICE: Change.SERVICE, _S.RETIRED: Change.RETIRE}
"""The change by which each state is asked for."""
