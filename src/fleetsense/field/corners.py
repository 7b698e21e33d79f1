"""The corners round which a shortest path can bend."""

from dataclasses import dataclass

import numpy as np
import shapely

from fleetsense.core.geometry import Array, Indices, Mask, cross, directions
from fleetsense.field.shapes import neighbours, rings, unit
from fleetsense.field.space import SLACK

_CORNERS_OF_A_DISC = 12


@dataclass(frozen=True)
class Corners:
    """Places, each with the unit vectors to its two neighbours on the obstacle's outline."""

    xy: Array
    back: Array
    ahead: Array

    @classmethod
    def of_shape(cls, shape: shapely.Geometry) -> "Corners":
        corners = cls._of_rings(rings(shape))
        return corners[cross(corners.back, corners.ahead) > 0]

    @classmethod
    def of_discs(cls, discs: Array) -> "Corners":
        """The corners of a polygon just outside each disc (x, y, radius)."""
        step = 2 * np.pi / _CORNERS_OF_A_DISC
        rim = (
            directions(step * np.arange(_CORNERS_OF_A_DISC, dtype=float)) * 1.001 / np.cos(step / 2)
        )
        return cls._of_rings([disc[:2] + disc[2] * rim for disc in discs])

    @classmethod
    def of_places(cls, xy: Array) -> "Corners":
        """Places on no outline, which a path may leave in any direction."""
        return cls(xy, np.zeros_like(xy), np.zeros_like(xy))

    @classmethod
    def _of_rings(cls, outlines: list[Array]) -> "Corners":
        xy, before, after = neighbours(outlines)
        return cls(xy, unit(before - xy), unit(after - xy))

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, which: Mask | Indices | slice) -> "Corners":
        return Corners(self.xy[which], self.back[which], self.ahead[which])

    def __add__(self, other: "Corners") -> "Corners":
        return Corners(
            np.concatenate([self.xy, other.xy]),
            np.concatenate([self.back, other.back]),
            np.concatenate([self.ahead, other.ahead]),
        )

    def numbers_in(self, others: "Corners") -> Indices:
        """The index of each among the others, or -1."""
        numbers = {(x, y): number for number, (x, y) in enumerate(others.xy.tolist())}
        return np.array([numbers.get((x, y), -1) for x, y in self.xy.tolist()], dtype=np.intp)

    def tangent_pairs(self, others: "Corners") -> tuple[Indices, Indices]:
        """The pairs whose line grazes the obstacle at both ends. No other lies on a taut path."""
        lines = others.xy - self.xy[:, None]
        mine, theirs = np.nonzero(_grazes(lines, others.back, others.ahead))
        keep = _grazes(lines[mine, theirs], self.back[mine], self.ahead[mine])
        return mine[keep], theirs[keep]

    def tangent_among(self, tails: Indices, heads: Indices) -> tuple[Indices, Indices]:
        """Likewise, of these pairs of its own."""
        for _ in range(2):
            lines = self.xy.take(heads, axis=0) - self.xy.take(tails, axis=0)
            keep = _grazes(lines, self.back.take(tails, axis=0), self.ahead.take(tails, axis=0))
            tails, heads = heads[keep], tails[keep]
        return tails, heads

    def grazed_from(self, places: Array) -> Mask:
        return _grazes(self.xy - places, self.back, self.ahead)

    def holds(self, before: Array, after: Array) -> Mask:
        """Whether a way that bends at each corner has the obstacle inside its bend."""
        back, ahead, inward = before - self.xy, after - self.xy, self.back + self.ahead
        turn = cross(back, ahead)
        return (cross(back, inward) * turn > 0) & (cross(inward, ahead) * turn > 0)


def _grazes(lines: Array, back: Array, ahead: Array) -> Mask:
    """Whether both neighbours lie on one side of the line, give or take the space's slack."""
    one, other = cross(lines, back), cross(lines, ahead)
    return (np.minimum(one, other) > -4 * SLACK) | (np.maximum(one, other) < 4 * SLACK)
