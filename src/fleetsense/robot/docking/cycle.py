"""The states that a robot goes through to get onto a dock and off it."""

from enum import Enum

from fleetsense.core.lifecycle import Lifecycle


class DockState(Enum):
    """Where a robot is with respect to a dock."""

    FREE = "off the dock"
    LINING_UP = "lining up"
    DOCKING = "docking"
    DOCKED = "docked"
    LEAVING = "waiting to undock"
    UNDOCKING = "undocking"
    TRAPPED = "cannot undock"


class DockTrigger(Enum):
    """What moves docking on."""

    STAGED = "in front of the dock"
    WANTS_OUT = "wanted elsewhere"
    SENT = "way is clear"
    CONTACT = "on the dock"
    NO_CONTACT = "off it"
    WITHDRAWN = "stopped, or not wanted"
    FAILED = "failed"
    KEPT_FAILING = "failed three times"
    WAITED = "waited"


_S, _T = DockState, DockTrigger
DOCKING = Lifecycle(
    _S.FREE,
    {
        _S.FREE: {_T.STAGED: _S.LINING_UP, _T.CONTACT: _S.DOCKED},
        _S.LINING_UP: {
            _T.SENT: _S.DOCKING,
            _T.CONTACT: _S.DOCKED,
            _T.WITHDRAWN: _S.FREE,
            _T.FAILED: _S.FREE,
        },
        _S.DOCKING: {_T.CONTACT: _S.DOCKED, _T.WITHDRAWN: _S.FREE, _T.FAILED: _S.FREE},
        _S.DOCKED: {_T.WANTS_OUT: _S.LEAVING, _T.NO_CONTACT: _S.FREE},
        _S.LEAVING: {
            _T.SENT: _S.UNDOCKING,
            _T.NO_CONTACT: _S.FREE,
            _T.WITHDRAWN: _S.DOCKED,
            _T.KEPT_FAILING: _S.TRAPPED,
        },
        _S.UNDOCKING: {
            _T.NO_CONTACT: _S.FREE,
            _T.WITHDRAWN: _S.DOCKED,
            _T.FAILED: _S.LEAVING,
            _T.KEPT_FAILING: _S.TRAPPED,
        },
        _S.TRAPPED: {_T.WAITED: _S.DOCKED, _T.NO_CONTACT: _S.FREE},
    },
)
