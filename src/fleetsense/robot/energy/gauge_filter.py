"""A Kalman filter for a gauge that reads in steps, or sags while the motors run.

Such a reading says little, but the moment at which it changes says much: the charge is then
halfway between the two readings. A change that comes with a change of load is sag, and is skipped.
A gauge that flickers has no such moments, and its readings are averaged instead.
"""

import math

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.robot.model import RobotSettings

_LEVEL, _PER_METRE, _WATTS, _SAG = range(4)

# Standard deviations, as shares of the configured rates.
_RATE_DOUBT = 0.3
_RATE_DRIFT = 0.03
"""Over one battery."""

# Shares of a full battery.
_USUAL_STEP = 0.015
_LEVEL_DOUBT = 0.05
_LEVEL_DRIFT = 0.001
_FIRST_NOISE = 0.002

_NOISE_LASTS = 20.0
"""Seconds within which noisy readings count as one."""
_NOISE_MEMORY = 0.9
_MOST_DEVIATIONS = 3.0
_LEAST_RATE = 0.1


class GaugeFilter:
    """Estimates the joules left, both energy rates, and the sag at top speed."""

    def __init__(self, settings: RobotSettings, reading: float) -> None:
        self._settings, self._full = settings, settings.full_energy
        driving_watts = settings.joules_per_metre * settings.body.max_speed
        self._rates = np.array(
            [0.0, settings.joules_per_metre, max(settings.idle_watts, driving_watts), 0.0]
        )
        self._state = np.array([reading, settings.joules_per_metre, settings.idle_watts, 0.0])
        self._covariance = np.diag(np.square(_RATE_DOUBT * self._rates))
        self._doubt(_SAG)
        self._step = math.inf
        self._flickers = False
        self._noise = (_FIRST_NOISE * self._full) ** 2
        self.restart(reading, 0.0)

    @property
    def energy(self) -> float:
        """What the gauge would show at rest, if it had no steps."""
        return min(max(0.0, float(self._state[_LEVEL])), self._full)

    @property
    def joules_per_metre(self) -> float:
        return max(_LEAST_RATE * self._settings.joules_per_metre, float(self._state[_PER_METRE]))

    @property
    def idle_watts(self) -> float:
        return max(0.0, float(self._state[_WATTS]))

    @property
    def sag(self) -> float:
        """Joules by which the reading falls at top speed."""
        return max(0.0, float(self._state[_SAG]))

    def restart(self, reading: float, load: float) -> None:
        """Takes the level from one reading, as on a dock or after a swap. The rates are kept."""
        self._reading = reading
        self._state[_LEVEL] = reading + self.sag * load
        self._doubt(_LEVEL)

    def read(
        self, reading: float, metres: float, seconds: float, load: float, is_steady: bool
    ) -> None:
        """`load` is the share of top speed. It is steady if unchanged since the last reading."""
        used = self._predict(metres, seconds)
        before, self._reading = self._reading, reading
        if not is_steady or not (reading and before):
            return
        row = np.array([1.0, 0.0, 0.0, -load])
        step = self._step if self._step < math.inf else _USUAL_STEP * self._full
        error, fall = float(reading - row @ self._state), before - reading
        excess = abs(error) - step / 2 - _MOST_DEVIATIONS * math.sqrt(self._noise)
        if fall < 0 < error and excess > 0:
            # It rises at a steady load: someone has plugged in a charger.
            self.restart(reading, load)
            return
        if fall < 0 and not self._flickers:
            self._flickers, self._noise = True, max(self._noise, fall**2 / 12)
            # The falls so far were noise as well, and have made it too sure.
            self._doubt(_LEVEL)
            self._doubt(_SAG)
        if self._flickers:
            self._correct(row, error, self._noise * max(1.0, _NOISE_LASTS / max(seconds, 1e-3)))
        elif fall:
            self._step = min(self._step, fall)
            # The crossing was half an interval ago, on average.
            spread = (used**2 + (fall - self._step) ** 2) / 12
            self._correct(row, error + (fall - used) / 2, self._noise + spread)
        elif excess > 0:
            # A repeated reading only bounds the level, and adds no certainty.
            shared = self._covariance @ row
            self._state += shared * math.copysign(excess, error) / (row @ shared + step**2)

    def _doubt(self, index: int) -> None:
        self._covariance[index, :] = self._covariance[:, index] = 0.0
        self._covariance[index, index] = (_LEVEL_DOUBT * self._full) ** 2

    def _predict(self, metres: float, seconds: float) -> float:
        used = metres * self.joules_per_metre + seconds * self.idle_watts
        transition = np.eye(4)
        transition[_LEVEL, _PER_METRE], transition[_LEVEL, _WATTS] = -metres, -seconds
        self._state = transition @ self._state
        drift = _RATE_DRIFT * self._rates
        drift[_LEVEL] = drift[_SAG] = _LEVEL_DRIFT * self._full
        self._covariance = transition @ self._covariance @ transition.T
        self._covariance += np.diag(np.square(drift)) * used / self._full
        return used

    def _correct(self, row: Array, error: float, variance: float) -> None:
        shared = self._covariance @ row
        # An outlier weighs the less the farther out it is.
        total = max(float(row @ shared) + variance, (error / _MOST_DEVIATIONS) ** 2, 1e-12)
        self._state += shared * error / total
        self._covariance -= np.outer(shared, shared) / total
        left = error * (1 - float(row @ shared) / total)
        self._noise += (1 - _NOISE_MEMORY) * (error * left - self._noise)
