"""Writes the result files as the mission goes, in `sim`, under ROS and from a bag alike."""

import math
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fleetsense.core.health import Alarm
from fleetsense.core.protocol import Message
from fleetsense.dispatch.messages import EventStatus
from fleetsense.missions.messages import MissionStatus, SensorState
from fleetsense.record import rotation, track_table
from fleetsense.record.bag_writer import BagWriter
from fleetsense.record.budget import SHARE_OF_A_PART, Budget
from fleetsense.record.capture_folder import CaptureFolder
from fleetsense.record.checkpoint import Checkpoint, keep_scenario
from fleetsense.record.folder import (
    ALARMS,
    ALERTS,
    EVENTS,
    HEALTH,
    MESSAGES,
    MISSIONS,
    PATROL,
    RECORDING,
    SENSORS,
    TRACK,
    as_text,
    csv_text,
    replace_file,
    write_summary,
)
from fleetsense.record.history import alarms_text, events_text
from fleetsense.record.patrol_waits import PatrolWaits
from fleetsense.record.readings_table import MeasurementTables
from fleetsense.record.resumption import Resumption
from fleetsense.record.tables import Table, rows
from fleetsense.record.tally import Tally
from fleetsense.record.truth import GroundTruth, Traffic
from fleetsense.scenario import Scenario
from fleetsense.scenario.bundle import ScenarioBundle

_SAVE_PERIOD, _REAL_SAVE_PERIOD = 10.0, 1.0
_CHECKPOINT_PERIOD, _BUDGET_PERIOD = 10.0, 300.0
_ROWS_A_SECOND = 50
"""Tables that are written whole wait longer as they grow, or their cost would be quadratic."""
_SECONDS_TO_SETTLE = 60.0
"""An ended event stays in the table this long, so that a late word of it finds it there."""
_LARGEST_PART = 10**9
_RESERVE, _RESERVE_SHARE = 200e6, 0.02
"""The free space that a real fleet's journal and events need: the lesser of these."""
_HEADERS = {
    TRACK: track_table.HEADER,
    HEALTH: "time,node,condition,trouble,reason",
    MESSAGES: "time,host,sent",
    SENSORS: "time,sensor,awake,duty,energy",
    MISSIONS: "time,cause,coverage,awake,unmet",
    PATROL: "time,point,x,y,wait",
}


class Recorder:
    """Turns the messages of a mission into its tables and its summary."""

    listens = (
        GroundTruth,
        EventStatus,
        Alarm,
        MissionStatus,
        SensorState,
        Traffic,
        *MeasurementTables.listens,
    )

    def __init__(
        self,
        scenario: Scenario,
        folder: Path,
        resumption: Resumption | None = None,
        say: Callable[[str], object] = lambda text: None,
    ) -> None:
        self._scenario, self._folder, self._say = scenario, folder, say
        self._tally = resumption.tally if resumption else Tally(scenario)
        self.checkpoint = (
            resumption.checkpoint if resumption else Checkpoint(totals=self._tally.figures.totals)
        )
        self.bag: BagWriter | None = None
        """Under ROS, it rotates with the tables and shares their budget."""
        self.is_short_of_space = False
        """Then the track is not written, and the bag should not be."""
        resumes = resumption is not None
        self._resumed_at = resumption.time if resumption else None
        self._period = _REAL_SAVE_PERIOD if self.checkpoint.real else _SAVE_PERIOD
        self._saved_at, self._unsaved = -_SAVE_PERIOD, True
        self._tables_due = self._checkpoint_due = self._budget_due = 0.0
        self._budget = Budget(folder, scenario.records.most_bytes, say)
        names = [name for name in _HEADERS if scenario.detects or name not in (SENSORS, MISSIONS)]
        self._patrol = PatrolWaits(scenario) if scenario.patrols else None
        if self._patrol is None:
            names.remove(PATROL)
        elif resumes:
            self._patrol.take_up(rows(folder, PATROL))
        self._logs = {name: Table(folder / name, _HEADERS[name], resumes) for name in names}
        self._track = track_table.TrackTable(self._logs[TRACK], scenario.records.standing)
        self._tables = list(self._logs.values())
        self._measurements = None
        if scenario.measurements:
            self._measurements = MeasurementTables(folder, resumes)
            self._tables.append(self._measurements.readings)
        self.captures = CaptureFolder(folder, self.checkpoint.captures if resumes else None)
        self._is_long = self.checkpoint.real or (resumes and (folder / RECORDING).exists())
        """Whether the folder has a checkpoint. A short simulated mission needs none."""

    def record(self, message: Message) -> None:
        if isinstance(message, GroundTruth):
            self._record_truth(message)
            return
        name, row = _log_entry(message)
        self._tally.add(message)
        self._unsaved |= isinstance(message, EventStatus | Alarm)
        if self._is_recorded(name, message):
            return
        if self._measurements is not None:
            self._measurements.record(message, self._tally.settled_until)
        if self._patrol is not None:
            self._patrol.add(message)
        if name in self._logs:
            self._logs[name].file.write(csv_text([row]))

    def close(self, **notes: Any) -> None:
        self._track.catch_up()
        self._save_tables()
        if self._is_long:
            self._write_checkpoint()
        for table in self._tables:
            table.file.close()
        write_summary(self._folder, self._summary(notes))

    def _summary(self, notes: dict[str, Any]) -> dict[str, Any]:
        summary, checkpoint = self._tally.summary() | notes, self.checkpoint
        if self._patrol is not None:
            summary["patrol"] = self._patrol.summary()
        if self._measurements is not None:
            summary["measurements"] = {
                "readings": checkpoint.readings + self._measurements.count,
                "alerts": checkpoint.alerts + len(self._measurements.alerts),
            }
        return summary | ({"removed": checkpoint.removed} if checkpoint.removed else {})

    def _is_recorded(self, table: str, message: Message) -> bool:
        """Latched topics are sent again to a recorder that starts again."""
        since = self._resumed_at
        return bool(table) and since is not None and getattr(message, "time", math.inf) <= since

    def _record_truth(self, truth: GroundTruth) -> None:
        figures = self._tally.figures
        gaps = figures.totals.gaps[-1:]
        self._tally.add(truth)
        is_after_a_gap = figures.totals.gaps[-1:] != gaps
        if self._patrol is not None:
            if is_after_a_gap or self._saved_at < 0 < (self._resumed_at or 0):
                self._patrol.skip_to(truth.time)
            self._logs[PATROL].file.write(csv_text(self._patrol.add(truth)))
        if not self.is_short_of_space:
            self._track.add(truth, figures.has_moved)
        if truth.time - self._saved_at >= self._period:
            self._saved_at = truth.time
            self._save(truth.time, is_after_a_gap)

    def _save(self, now: float, is_after_a_gap: bool) -> None:
        for table in self._tables:
            table.file.flush()
        if now >= self._tables_due:
            self._save_tables()
        if self.checkpoint.real and (now >= self._checkpoint_due or is_after_a_gap):
            self._checkpoint_due = now + _CHECKPOINT_PERIOD
            self._watch_the_disk(now)
            self._write_checkpoint()
            write_summary(self._folder, self._summary({}))
        if self._is_time_to_rotate(now):
            self._rotate(now)
        if self._scenario.records.budget and now >= self._budget_due:
            self._budget_due, before = now + _BUDGET_PERIOD, dict(self.checkpoint.removed)
            self._budget.enforce(self.bag, self.checkpoint.removed)
            if self.checkpoint.removed != before or not self._is_long:
                self._write_checkpoint()

    def _save_tables(self) -> None:
        if self._unsaved:
            tally, durable = self._tally, self.checkpoint.real
            count = len(tally.events) + len(tally.alarms)
            self._unsaved, self._tables_due = False, self._saved_at + count / _ROWS_A_SECOND
            replace_file(self._folder / ALARMS, alarms_text(tally.alarms), durable)
            replace_file(self._folder / EVENTS, events_text(tally.events.values()), durable)

    def _write_checkpoint(self) -> None:
        if self.checkpoint.real:
            for each in self._tables:
                each.sync()
            if self.bag is not None:
                self.bag.sync()
        elif not self._is_long:
            keep_scenario(self._folder, ScenarioBundle.of(self._scenario))
        self._is_long, self.checkpoint.captures = True, self.captures.count
        self.checkpoint.write(self._folder)

    def _is_time_to_rotate(self, now: float) -> bool:
        records = self._scenario.records
        period = records.period(self._scenario.duration)
        if math.isinf(period) or now >= self._scenario.duration - 1e-6:
            return False
        size = sum(table.file.tell() for table in self._tables) + self.captures.size
        size += self.bag.size if self.bag else 0
        is_due = (now + 1e-6) // period > (self.checkpoint.rotated_at + 1e-6) // period
        return is_due or size > min(_LARGEST_PART, SHARE_OF_A_PART * records.most_bytes)

    def _rotate(self, now: float) -> None:
        tally, checkpoint = self._tally, self.checkpoint
        if not self._is_long:
            self._write_checkpoint()
        self._track.catch_up()
        # After a restart, the dispatcher needs a moment to tell what happened in the gap.
        gaps = checkpoint.totals.gaps
        is_fresh = bool(gaps) and now - gaps[-1][1] < _SECONDS_TO_SETTLE
        events, alarms = tally.settle((gaps[-1][0] if is_fresh else now) - _SECONDS_TO_SETTLE)
        split = {
            EVENTS: (events_text(events), events_text(tally.events.values())),
            ALARMS: (alarms_text(alarms), alarms_text(())),
        }
        if self._measurements is not None:
            split[ALERTS] = self._measurements.settle(tally.settled_until, checkpoint)
        checkpoint.parts, checkpoint.rotated_at = checkpoint.parts + 1, now
        checkpoint.settled_until = tally.settled_until
        checkpoint.states = {node: state.value for node, state in tally.states.items()}
        rotation.prepare(self._folder, checkpoint.parts, split, checkpoint.real)
        for table in self._tables:
            table.file.flush()
        self._write_checkpoint()
        for table in self._tables:
            table.file.close()
        rotation.finish(self._folder, checkpoint.parts)
        for table in self._tables:
            table.open()
        if self.bag is not None:
            self.bag.split()
        self.captures.size, self._budget_due = 0, now

    def _watch_the_disk(self, now: float) -> None:
        """Nothing is removed unasked, so on a full disk the bulk must give way to the journal."""
        disk = shutil.disk_usage(self._folder)
        reserve = min(_RESERVE, _RESERVE_SHARE * disk.total) * (1 + self.is_short_of_space)
        if (disk.free < reserve) != self.is_short_of_space:
            self.is_short_of_space = disk.free < reserve
            self._say(
                f"{self._folder}: only {disk.free / 1e6:,.0f} MB are free, so from {now:.0f} s no "
                "track and no bag are recorded; make room, or set records.budget"
                if self.is_short_of_space
                else f"{self._folder}: has room again; track and bag go on from {now:.0f} s"
            )


def _log_entry(message: Message) -> tuple[str, list[str]]:
    time = f"{getattr(message, 'time', 0.0):.1f}"
    if isinstance(message, Alarm):
        words = message.node, message.condition.value, message.trouble, message.reason
        return HEALTH, [time, *map(as_text, words)]
    if isinstance(message, Traffic):
        return MESSAGES, [time, message.host, str(message.sent)]
    if isinstance(message, SensorState):
        state = f"{message.awake:d}", f"{message.duty:.4f}", f"{message.energy:.2f}"
        return SENSORS, [time, message.sensor, *state]
    if isinstance(message, MissionStatus):
        awake = (f"'{name}'" if " " in name else name for name in message.awake)
        figures = f"{message.coverage:.4f}", " ".join(awake), str(len(message.unmet))
        return MISSIONS, [time, as_text(message.cause), *figures]
    return "", []
