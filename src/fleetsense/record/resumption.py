"""Takes up the records that a folder holds, however their last writer ended."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.core.health import Health
from fleetsense.record import rotation
from fleetsense.record.checkpoint import Checkpoint, origins_in_bag, read_checkpoint
from fleetsense.record.folder import (
    ALARMS,
    ALERTS,
    BAG,
    EVENTS,
    JOURNAL,
    OF_THE_BASE,
    READINGS,
    RECORDING,
    TRACK,
    holds_results,
    prepare_folder,
    read_summary,
)
from fleetsense.record.history import alarms_in, events_in, truth_in
from fleetsense.record.provenance import FolderLock
from fleetsense.record.tables import files_of, frames, mend, parts, rows_in, span_of
from fleetsense.record.tally import Tally
from fleetsense.scenario import Scenario


@dataclass(frozen=True)
class Resumption:
    """Where a recording goes on."""

    checkpoint: Checkpoint
    tally: Tally
    time: float | None
    """Up to which the mission is recorded; None if it has not begun."""
    too_late: list[str]
    """The scenario's events that it did not have before, and whose time has passed."""


def open_for_a_base(folder: Path, scenario: Scenario, overwrite: bool = False) -> None:
    """Leaves an earlier recording as it is. A simulation's results make way, as they always do."""
    is_recorded = any((folder / name).exists() for name in (RECORDING, BAG, JOURNAL))
    # As such, it needs the names of a long mission's files to be free.
    endless = replace(scenario, duration=math.inf)
    if overwrite or not (is_recorded and holds_results(folder)):
        prepare_folder(folder, endless, () if overwrite else OF_THE_BASE, overwrite)
    elif not (folder / BAG).exists() and _is_simulated(folder):
        prepare_folder(folder, scenario)
    else:
        FolderLock(folder).close()
        read_checkpoint(folder)


def resume(folder: Path, scenario: Scenario, is_real: bool) -> Resumption:
    """The caller holds the folder's lock."""
    try:
        checkpoint = read_checkpoint(folder) or _from_the_tables(folder)
        checkpoint.real |= is_real
        rotation.finish(folder, checkpoint.parts)
        mend(folder / TRACK)
    except OSError as error:
        raise InputError(f"{folder}: cannot be resumed ({error}); choose another folder") from error
    checkpoint.origins = checkpoint.origins or origins_in_bag(folder / BAG)
    tally, totals = Tally(scenario, checkpoint.totals), checkpoint.totals
    has_begun = bool(checkpoint.origins or totals.time)
    counters = {name: (own.contacts, own.counter) for name, own in totals.robots.items()}
    for frame in frames(folder, totals.time, math.inf):
        has_begun = True
        # The track may leave out entries, so only a real pause in it is a gap.
        if frame[0] - totals.time > scenario.records.standing + 2 and totals.robots:
            tally.figures.add_gap(frame[0])
        tally.figures.add(truth_in(*frame))
    for name, (contacts, counter) in counters.items():
        totals.robots[name].contacts, totals.robots[name].counter = contacts, counter
    if not has_begun:
        return Resumption(checkpoint, tally, None, [])
    if checkpoint.settled_until is not None:
        tally.settled_until = checkpoint.settled_until
    tally.states = {node: Health(state) for node, state in checkpoint.states.items()}
    events, alarms = events_in(rows_in(folder / EVENTS)), alarms_in(rows_in(folder / ALARMS))
    return Resumption(
        checkpoint, tally, totals.time, tally.resume(events, alarms, checkpoint.rotated_at)
    )


def _is_simulated(folder: Path) -> bool:
    checkpoint = read_checkpoint(folder)
    return checkpoint is not None and not checkpoint.real and not (folder / JOURNAL).exists()


def _from_the_tables(folder: Path) -> Checkpoint:
    """For a folder of an earlier release, or one whose checkpoint is lost."""
    checkpoint = Checkpoint(parts=max((int(part.name) for part in parts(folder)), default=0))
    totals = checkpoint.totals
    for part in parts(folder):
        events, alarms = list(events_in(rows_in(part / EVENTS))), rows_in(part / ALARMS)
        totals.add_events(events)
        for alarm in alarms_in(alarms):
            totals.add_alarms([alarm], {})
            checkpoint.states[alarm.node] = alarm.state.value
        if events:
            latest = max(event.time for event in events) + 0.1
            checkpoint.settled_until = max(latest, checkpoint.settled_until or 0.0)
        checkpoint.readings += sum(1 for _ in rows_in(part / READINGS))
        checkpoint.alerts += sum(1 for _ in rows_in(part / ALERTS))
    spans = [span_of(path) for path in files_of(folder, TRACK) if path.parent != folder]
    checkpoint.rotated_at = max((span[1] for span in spans if span), default=0.0)
    with suppress(OSError, ValueError, TypeError, KeyError):
        totals.earlier_contacts = int(read_summary(folder)["contacts"])
    return checkpoint
