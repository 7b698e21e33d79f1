"""What a report shows, read back from a results folder in bounded memory."""

import math
from bisect import bisect_left
from collections import Counter, deque
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fleetsense.core.geometry import Array, Mask
from fleetsense.record import tables
from fleetsense.record.capture_folder import captures_in
from fleetsense.record.folder import ALERTS, CAPTURES, EVENTS, HEALTH, MESSAGES, SENSORS
from fleetsense.record.history import readable
from fleetsense.record.readings_table import alerts_in
from fleetsense.record.truth import TRAFFIC_PERIOD
from fleetsense.scenario import Scenario
from fleetsense.scenario.records import DAY
from fleetsense.view.findings import REPORT, Findings

# These keep the page under 20 MB, however long the mission and however large the fleet.
_MOST_FRAMES, _MOST_FRAMES_OF_DAYS, _MOST_POSES = 30_000, 10_000, 400_000
MOST_ROWS, _LONGEST_TEXT = 10_000, 60
_SHORTEST_FRAME = 0.2
PLOT_POINTS = 200


@dataclass(frozen=True)
class Recorded:
    """A stretch of a mission's tables."""

    folder: Path
    start: float = 0.0
    end: float = math.inf

    def rows(self, name: str) -> Iterable[tables.Row]:
        return tables.rows(self.folder, name, self.start or -math.inf, self.end)

    def last_rows(self, name: str) -> list[dict[str, Any]]:
        return list(map(_shortened, deque(self.rows(name), maxlen=MOST_ROWS)))

    def events(self, until: float) -> list[dict[str, Any]]:
        """The latest. Those still to come at `until` must not crowd out the ones that came."""
        rows = replace(self, end=min(self.end, until + 0.05)).last_rows(EVENTS)
        return sorted(readable(_event, rows), key=lambda event: event["time"])

    def alarms(self) -> list[dict[str, Any]]:
        """Also the last one before the stretch, of each node that was not well then."""
        before = {
            row["node"]: row
            for row in tables.rows(self.folder, HEALTH, end=self.start)
            if float(row["time"]) < self.start
        }
        unwell = (row for row in before.values() if row["condition"] != "alive" or row["trouble"])
        rows = [*map(_shortened, unwell), *self.last_rows(HEALTH)]
        return sorted((row | {"time": float(row["time"])} for row in rows), key=lambda r: r["time"])

    def frames(self, names: list[str], until: float) -> tuple[list[float], Array]:
        """Evenly spaced moments, and for each the robots' x, y, yaw and energy, or else NaN."""
        length, columns = until - self.start, {name: column for column, name in enumerate(names)}
        most = _MOST_FRAMES if length <= DAY else _MOST_FRAMES_OF_DAYS
        step = max(_SHORTEST_FRAME, length / min(most, _MOST_POSES / max(1, len(names))))
        times, poses = [], []
        for time, robots in tables.frames(self.folder, self.start, until, step):
            frame = np.full((len(names), 4), np.nan)
            with suppress(ValueError, KeyError):
                own = np.array([cells[1:] for cells in robots], dtype=float).reshape(-1, 4)
                frame[[columns[cells[0]] for cells in robots]] = own
            times.append(time)
            poses.append(frame)
        return times, np.reshape(poses, (len(times), len(names), 4))

    def awake(self, sensors: Iterable[str], times: list[float]) -> Mask:
        columns = {name: column for column, name in enumerate(sensors)}
        changes = np.full((len(times) + 1, len(columns)), -1, dtype=np.int8)
        changes[0] = 1
        for row in tables.rows(self.folder, SENSORS, end=self.end):
            if row["sensor"] in columns:
                frame = bisect_left(times, float(row["time"]))
                changes[frame, columns[row["sensor"]]] = row["awake"] == "1"
        latest = np.maximum.accumulate((changes >= 0) * np.arange(len(changes))[:, None])
        return np.asarray(np.take_along_axis(changes, latest, axis=0)[:-1] == 1)

    def messages(self, until: float) -> list[tuple[float, float]]:
        periods = math.ceil((until - self.start) / TRAFFIC_PERIOD / PLOT_POINTS)
        width, counts = TRAFFIC_PERIOD * max(1, periods), Counter[int]()
        for time, sent in readable(
            lambda r: (float(r["time"]), int(r["sent"])), self.rows(MESSAGES)
        ):
            counts[math.ceil(round(time / TRAFFIC_PERIOD) * TRAFFIC_PERIOD / width)] += sent
        whole = (n for n in sorted(counts) if self.start <= (n - 1) * width and n * width < until)
        return [(n * width, round(counts[n] / width, 1)) for n in whole]

    def findings(self, scenario: Scenario) -> Findings:
        """The alerts and the captures. The tables hold no maps."""
        findings = Findings(scenario, REPORT)
        for alert in deque(alerts_in(self.rows(ALERTS)), maxlen=REPORT.events):
            findings.see(replace(alert, active=True), alert.time)
            if not alert.active:
                findings.see(alert, alert.ended_at)
        for capture, file in deque(captures_in(self.rows(CAPTURES)), maxlen=REPORT.events):
            if file and (self.folder / file).is_file():
                data = (self.folder / file).read_bytes()
                findings.see(replace(capture, data=data), capture.time, file)
            else:
                findings.see(capture, capture.time)
        return findings


def _shortened(row: tables.Row) -> dict[str, Any]:
    return {key: text[:_LONGEST_TEXT] for key, text in row.items()}


def _event(row: tables.Row) -> dict[str, Any]:
    served_at = float(row["served_at"]) if row["served_at"] else None
    numbers = {"time": float(row["time"]), "at": (float(row["x"]), float(row["y"]))}
    return (
        {key: row[key] for key in ("id", "status", "robot", "reason")}
        | numbers
        | {"servedAt": served_at}
    )
