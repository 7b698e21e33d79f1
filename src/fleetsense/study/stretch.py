"""The figures and the report of any stretch of a mission, from its tables."""

import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from fleetsense.core.errors import InputError
from fleetsense.core.packages import require_bag_reader
from fleetsense.core.progress import with_progress
from fleetsense.record.checkpoint import Checkpoint, kept_scenario, origins_in_bag, read_checkpoint
from fleetsense.record.figures import Figures
from fleetsense.record.folder import (
    ALARMS,
    BAG,
    EVENTS,
    PATROL,
    SUMMARY,
    TRACK,
    VERSION,
    holds_results,
    read_summary,
)
from fleetsense.record.history import alarms_in, events_in, truth_in
from fleetsense.record.patrol_waits import PatrolWaits
from fleetsense.record.tables import files_of, frames, span_of
from fleetsense.scenario import Scenario
from fleetsense.study.moments import date_at, moment
from fleetsense.view.recorded import Recorded

_BEFORE = 0.001
"""Seconds, so that a kill at the very start is in the stretch."""


class Results:
    """A results folder, which may be rotated, resumed, or still being written."""

    def __init__(self, folder: Path) -> None:
        if not holds_results(folder):
            raise InputError(f"{folder}: holds no results; name the folder with {SUMMARY}")
        self.folder = folder
        try:
            self._summary = read_summary(folder)
        except (OSError, ValueError):
            self._summary = {}
        if (version := self._summary.get("version", VERSION)) != VERSION:
            raise InputError(f"{folder}: holds results of version {version}; upgrade Fleetsense")
        self._checkpoint = read_checkpoint(folder) or Checkpoint()
        self._origins = self._checkpoint.origins or origins_in_bag(folder / BAG)
        spans = filter(None, map(span_of, files_of(folder, TRACK)))
        self.end = max([self._checkpoint.totals.time, *(last for _, last in spans)])

    def stretch(self, start: str, end: str) -> Recorded:
        first = moment("--from", start, self.end, self._origins) if start else 0.0
        last = moment("--to", end, self.end, self._origins) if end else math.inf
        if last <= first:
            raise InputError(f"--to: {last:g} s is not after --from, {first:g} s; swap them")
        if first >= self.end:
            dates = [date_at(time, self._origins) for time in (0.0, self.end)]
            known = f", from {dates[0]} to {dates[1]}" * all(dates)
            problem = f"is recorded for {self.end:.10g} s{known}"
            raise InputError(f"{self.folder}: {problem}; choose a stretch within that")
        return Recorded(self.folder, round(first, 1), round(min(last, self.end), 1))

    @contextmanager
    def scenario_file(self, given: Path | None, warn: Callable[[str], object]) -> Iterator[Path]:
        if given is not None:
            yield given
        elif (bundle := kept_scenario(self.folder)) is not None:
            with tempfile.TemporaryDirectory() as scratch:
                yield bundle.unpack(Path(scratch))
        elif (self.folder / BAG).is_dir():
            require_bag_reader()
            from fleetsense.record.bag_reader import read_bag
            from fleetsense.study.replay import scenario_file

            with read_bag(self.folder, warn) as bag, scenario_file(bag, None) as file:
                yield file
        else:
            name = self._summary.get("scenario", "FILE")
            cure = f"name it, as --scenario {name}"
            raise InputError(f"{self.folder}: does not hold its scenario; {cure}")

    def summary_of(self, stretch: Recorded, scenario: Scenario) -> dict[str, Any]:
        """An event belongs to the stretch in which it came, whenever it ended."""
        start, end = stretch.start, stretch.end
        # A fault that repeats counts from its first kill in the stretch.
        firsts = ((fault, fault.next_kill(start - _BEFORE)) for fault in scenario.faults)
        faults = tuple(replace(fault, at=at) for fault, at in firsts if at <= end)
        figures = Figures(replace(scenario, faults=faults))
        every_gap = self._checkpoint.totals.gaps or self._summary.get("gaps", [])
        gaps = [[max(a, start), min(b, end)] for a, b in every_gap if a < end and b > start]
        gap_ends = {last for _, last in gaps}
        for time, robots in with_progress(frames(self.folder, start, end), "Reading the track"):
            if time in gap_ends:
                figures.add_gap(time)
            figures.add(truth_in(time, robots))
        figures.totals.time = end
        events, alarms = events_in(stretch.rows(EVENTS)), alarms_in(stretch.rows(ALARMS))
        summary = figures.summary(events, alarms) | {"from": start, "gaps": gaps}
        is_whole = not start and end >= self._summary.get("time", math.inf) - 0.05
        summary["contacts"] = self._summary.get("contacts") if is_whole else None
        if all(dates := [date_at(time, self._origins) for time in (start, end)]):
            summary["dates"] = dates
        removed = self._checkpoint.removed
        summary["removed"] = {kind: until for kind, until in removed.items() if until > start}
        if scenario.patrols:
            waits = PatrolWaits(scenario)
            waits.take_up(stretch.rows(PATROL), start, end)
            summary["patrol"] = waits.summary()
        return summary
