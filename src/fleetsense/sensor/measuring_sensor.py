"""A static sensor that measures a quantity."""

from fleetsense.core.protocol import Message
from fleetsense.measurements.messages import Whereabouts
from fleetsense.missions.messages import SensorState
from fleetsense.sensor.static_sensor import StaticSensor


class MeasuringSensor(StaticSensor):
    """It also tells its logger when it falls asleep, and when it wakes."""

    sends = (*StaticSensor.sends, Whereabouts)  # type: ignore[assignment]

    def wake(self, now: float) -> list[Message]:
        sent = super().wake(now)
        if any(isinstance(message, SensorState) for message in sent):
            sent.append(Whereabouts(now, self._position, asleep=not self.scheduler.awake))
        return sent
