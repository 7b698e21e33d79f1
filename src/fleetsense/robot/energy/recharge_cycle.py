"""The states that a robot goes through to recharge."""

from enum import Enum

from fleetsense.core.lifecycle import Lifecycle


class RechargeState(Enum):
    """How far a robot is with recharging."""

    WORKING = "working"
    TO_THE_QUEUE = "driving to the queue"
    QUEUING = "queuing"
    DOCKING = "driving onto the dock"
    CHARGING = "charging"


class RechargeTrigger(Enum):
    """What moves recharging on."""

    NEEDS_CHARGE = "low, or ordered to"
    CAN_WAIT = "dock taken, and it can wait"
    REACHED_QUEUE = "near the dock"
    GOT_TURN = "its turn"
    LOST_TURN = "another's turn"
    DOCKED = "on the dock"
    UNDOCKED = "made way"
    CHARGED = "charged enough"
    DOCK_FAILED = "dock blocked or dead"
    OFF_DUTY = "off duty"


_S, _T = RechargeState, RechargeTrigger
RECHARGE = Lifecycle(
    _S.WORKING,
    {
        _S.WORKING: {_T.NEEDS_CHARGE: _S.TO_THE_QUEUE},
        _S.TO_THE_QUEUE: {
            _T.GOT_TURN: _S.DOCKING,
            _T.REACHED_QUEUE: _S.QUEUING,
            _T.CAN_WAIT: _S.WORKING,
            _T.DOCK_FAILED: _S.WORKING,
            _T.OFF_DUTY: _S.WORKING,
        },
        _S.QUEUING: {_T.GOT_TURN: _S.DOCKING, _T.DOCK_FAILED: _S.WORKING, _T.OFF_DUTY: _S.WORKING},
        _S.DOCKING: {
            _T.DOCKED: _S.CHARGING,
            _T.LOST_TURN: _S.TO_THE_QUEUE,
            _T.DOCK_FAILED: _S.WORKING,
            _T.OFF_DUTY: _S.WORKING,
        },
        _S.CHARGING: {
            _T.CHARGED: _S.WORKING,
            _T.UNDOCKED: _S.DOCKING,
            _T.LOST_TURN: _S.TO_THE_QUEUE,
            _T.DOCK_FAILED: _S.WORKING,
            _T.OFF_DUTY: _S.WORKING,
        },
    },
)
