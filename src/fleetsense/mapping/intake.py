"""Turns the readings of many sensors, in any order, into those that a map should take."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fleetsense.core.geometry import Array, Indices
from fleetsense.mapping.lag import LagFilter
from fleetsense.mapping.outliers import denied, wild_among
from fleetsense.mapping.readings import NO_ROWS, SENSOR, TIME, VALUE
from fleetsense.mapping.track import Track, Verdict

_WITNESSES = 2048
_ESTABLISHED = 8


@dataclass
class _Stream:
    """Readings of one sensor that follow each other."""

    lag: LagFilter | None
    track: Track = field(default_factory=Track)


class Intake:
    """Leaves out wild and stuck readings, and undoes the lag of the others."""

    def __init__(self, lag: float) -> None:
        self._lag = lag
        self.names: dict[str, int] = {}
        self.left_out: Counter[tuple[str, str]] = Counter()
        self.taken = 0
        self._current: dict[int, _Stream] = {}
        self._late: dict[int, _Stream] = {}
        """What waited on a robot during an outage may arrive after its newer readings."""
        self._witnesses: Array = NO_ROWS

    @property
    def noise_gain(self) -> float:
        """How much noisier than a reading the results of `add` are."""
        gains = [stream.lag.gain for stream in self._current.values() if stream.lag]
        return float(np.median(gains)) if gains else 1.0

    def leave_out(self, rows: Array, reason: str) -> None:
        if len(rows):
            names = list(self.names)
            for sensor, count in zip(*np.unique(rows[:, SENSOR], return_counts=True), strict=True):
                self.left_out[names[int(sensor)], reason] += int(count)

    def first_readings(self) -> Array:
        """Those of sensors that have sent too few to be judged. `add` will give them later."""
        tracks = [stream.track for stream in (*self._current.values(), *self._late.values())]
        rows = np.vstack([NO_ROWS, *(track.held for track in tracks if track.is_new)])
        if not len(rows):
            return rows
        kept: Array = rows[~wild_among(np.vstack([rows, self._witnesses]))[: len(rows)]]
        return kept

    def add(self, rows: Array) -> Array:
        rows = rows[np.lexsort((rows[:, TIME], rows[:, SENSOR]))]
        parts: list[tuple[_Stream, Array, Indices]] = []
        for own in np.split(rows, np.flatnonzero(np.diff(rows[:, SENSOR])) + 1):
            parts += self._follow(int(own[0, SENSOR]), own)
        return self._accept(parts)

    def flush(self) -> Array:
        streams = [*self._current.values(), *self._late.values()]
        return self._accept([(s, *s.track.flush()) for s in streams]) if streams else NO_ROWS

    def close(self, sensors: Iterable[int]) -> Array:
        """Flushes these sensors, and forgets how their readings went."""
        tables = self._current, self._late
        streams = [table.pop(sensor) for sensor in sensors for table in tables if sensor in table]
        return self._accept([(s, *s.track.flush()) for s in streams]) if streams else NO_ROWS

    def _accept(self, parts: list[tuple[_Stream, Array, Indices]]) -> Array:
        rows = np.vstack([part[1] for part in parts])
        verdicts = np.concatenate([part[2] for part in parts])

        doubtful = np.flatnonzero(verdicts == Verdict.DOUBTFUL)
        wild = verdicts == Verdict.WILD
        wild[doubtful] = denied(np.vstack([rows, self._witnesses]), doubtful)
        stuck = verdicts >= Verdict.FLAT
        for sensor, value, verdict in np.unique(
            np.column_stack([rows[stuck][:, [SENSOR, VALUE]], verdicts[stuck]]), axis=0
        ):
            if self._is_believable(int(sensor), value, Verdict(int(verdict))):
                stuck[(rows[:, SENSOR] == sensor) & (rows[:, VALUE] == value)] = False
        self.leave_out(rows[wild], "wild")
        self.leave_out(rows[stuck], "stuck")
        good = ~wild & ~stuck
        self.taken += int(good.sum())
        self._witnesses = np.vstack([self._witnesses, rows[good]])[-_WITNESSES:].copy()
        goods = np.split(good, np.cumsum([len(part[1]) for part in parts])[:-1])
        return np.vstack(
            [
                stream.lag.add(own[chosen]) if stream.lag else own[chosen]
                for (stream, own, _), chosen in zip(parts, goods, strict=True)
            ]
        )

    def _follow(self, sensor: int, rows: Array) -> list[tuple[_Stream, Array, Indices]]:
        if sensor not in self._current:
            self._current[sensor] = self._new_stream()
        current, parts = self._current[sensor], []
        late = np.searchsorted(rows[:, TIME], current.track.time)
        if late:
            stream = self._late.get(sensor)
            if stream and rows[0, TIME] < stream.track.time:
                parts.append((stream, *stream.track.flush()))
                stream = None
            self._late[sensor] = stream = stream or self._new_stream()
            parts.append((stream, *stream.track.add(rows[:late])))
        if late < len(rows):
            parts.append((current, *current.track.add(rows[late:])))
        return parts

    def _new_stream(self) -> _Stream:
        return _Stream(LagFilter(self._lag) if self._lag else None)

    def _is_believable(self, sensor: int, value: float, verdict: Verdict) -> bool:
        """A value may well stay the same over a long way if it does so for another sensor."""
        others = [stream.track for key, stream in self._current.items() if key != sensor]
        if any(track.repeats(value) for track in others):
            return True
        lively = any(track.count >= _ESTABLISHED and not track.flat_values for track in others)
        return verdict == Verdict.FLAT and not lively
