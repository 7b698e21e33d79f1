"""One robot's sensors, as the scenario's `world` section makes them."""

from functools import partial

from fleetsense.core.geometry import Pose
from fleetsense.core.protocol import random_stream
from fleetsense.robot.messages import Fix, Location, Odometry
from fleetsense.scenario.world import WorldSettings
from fleetsense.sim.rough.gauge import Gauge
from fleetsense.sim.rough.pose_errors import FIX_PERIOD, Localiser, Odometer
from fleetsense.sim.rough.scan_errors import Reader, ScanErrors


class Sensors:
    """Turns the truth about one robot into its readings."""

    def __init__(
        self, name: str, start: Pose, settings: WorldSettings, localises: bool, seed: int
    ) -> None:
        stream = partial(random_stream, seed, name)
        self.gauge = Gauge(settings, stream("gauge"))
        self._odometer = self._localiser = self._scan_errors = None
        if not settings.has_exact_poses:
            self._odometer = Odometer(settings.odometry_slip, start, stream("odometry"))
        if localises:
            self._localiser = Localiser(settings, stream("localiser"))
        if not settings.has_exact_scans:
            self._scan_errors = ScanErrors(settings, stream("lidar"))

    def poses(self, true: Pose, now: float) -> list[Location | Odometry | Fix]:
        if self._odometer is None:
            return [Location(now, true)]
        readings: list[Location | Odometry | Fix] = [Odometry(now, self._odometer.read(true))]
        if self._localiser is not None and now % FIX_PERIOD == 0:
            readings.insert(0, Fix(now, self._localiser.read(true, now)))
        return readings

    def scan(self, read: Reader, now: float) -> Reader:
        return self._scan_errors.spoil(read, now) if self._scan_errors else read
