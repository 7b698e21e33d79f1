"""The colour scales of a quantity's map, the same in pictures, pages and RViz."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import ImageColor

# Both darken steadily, so they also read in grey and with any colour vision.
VALUE_COLOURS = ("#fffbe0", "#fde69a", "#fbbb5c", "#f4823c", "#dd4632", "#a91a3c", "#5e0b3c")
DEVIATION_COLOURS = ("#fbfcfe", "#d3dcee", "#9fadd6", "#7873b6", "#46307f")

_MOST_STEPS = 7


@dataclass(frozen=True)
class ColourScale:
    """Runs through its colours from `low` to `high`, which are round numbers `step` apart."""

    low: float
    high: float
    step: float
    colours: tuple[str, ...] = VALUE_COLOURS

    @classmethod
    def spanning(cls, values: ArrayLike, colours: tuple[str, ...] = VALUE_COLOURS) -> "ColourScale":
        """Values that are no numbers do not count."""
        numbers = np.asarray(values, dtype=float)
        numbers = numbers[np.isfinite(numbers)]
        least, most = (float(numbers.min()), float(numbers.max())) if numbers.size else (0.0, 1.0)
        if most - least <= 1e-6 * abs(most):
            most = least + (0.1 * abs(least) or 1.0)
        unit = 10.0 ** math.floor(math.log10((most - least) / _MOST_STEPS))
        step = next(n * unit for n in (1, 2, 5, 10, 20) if n * unit * _MOST_STEPS >= most - least)
        # Noise just below a round number, such as zero, should not cost a whole step.
        low = math.floor(least / step + 0.25)
        high = max(low + 1, math.ceil(most / step - 0.05))
        return cls(low * step, high * step, step, colours)

    @property
    def ticks(self) -> list[float]:
        count = round((self.high - self.low) / self.step)
        first = round(self.low / self.step)
        return [float(f"{n * self.step:.9g}") for n in range(first, first + count + 1)]

    def share(self, values: ArrayLike) -> NDArray[np.float64]:
        """How far along the scale each value is, from 0 to 1."""
        along = (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)
        return np.asarray(np.clip(np.nan_to_num(along), 0.0, 1.0))

    def rgb(self, values: ArrayLike) -> NDArray[np.uint8]:
        """Red, green and blue, along a new last axis."""
        stops = np.array([ImageColor.getrgb(colour) for colour in self.colours])
        share, places = self.share(values), np.linspace(0, 1, len(stops))
        channels = [np.interp(share, places, channel) for channel in stops.T]
        return np.stack(channels, axis=-1).round().astype(np.uint8)


def scales_for(
    mean: ArrayLike, deviation: ArrayLike, limits: Sequence[float]
) -> tuple[ColourScale, ColourScale]:
    """The first holds the limits, so that a calm floor looks calm. The second begins at zero.

    An extreme counts only as far as it is certain, or a guess in one corner would set the scale.
    """
    mean, deviation = np.ravel(mean), np.ravel(deviation)
    is_known = np.isfinite(mean + deviation)
    values, doubt = mean[is_known], deviation[is_known]
    ends = list(limits)
    if values.size:
        least, most = np.percentile(values, [5, 95])
        high = max(most, (values - doubt).max())
        low = min(least, (values + doubt).min())
        # Where nearly all of the floor is above zero, a dip below it is the estimate's overshoot.
        ends += [max(low, 0.0) if least > -0.03 * max([high, *limits]) else low, high]
    return (
        ColourScale.spanning(ends),
        ColourScale.spanning(np.append(deviation, 0.0), DEVIATION_COLOURS),
    )


def with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text
