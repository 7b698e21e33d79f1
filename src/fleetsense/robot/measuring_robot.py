"""A robot that has sensors of the user's on board."""

from fleetsense.core.protocol import TIME_SLACK, Message, next_multiple
from fleetsense.measurements.messages import Whereabouts
from fleetsense.robot.mobile_sensor import MobileSensor

_PERIOD = 0.2


class MeasuringRobot(MobileSensor):
    """It also tells its logger where it is, as long as it is sure of that."""

    sends = (*MobileSensor.sends, Whereabouts)
    _tell_at = 0.0

    def wake(self, now: float) -> list[Message]:
        sent = super().wake(now)
        if now + TIME_SLACK >= self._tell_at and self._pose is not None and self._is_sure(now):
            self._tell_at = next_multiple(now, _PERIOD)
            sent.append(Whereabouts(self.pose_time, self._pose.xy))
        return sent

    def _is_sure(self, now: float) -> bool:
        """It may be standing for another reason, such as a silent battery gauge."""
        return not (self._watchdog.fault(now) or self.estimator.stop_reason(now))
