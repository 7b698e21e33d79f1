"""Writes the result files as the mission goes, in `sim`, under ROS and from a bag alike."""

from pathlib import Path
from typing import Any

from fleetsense.core.health import Alarm
from fleetsense.core.protocol import Message
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.missions.messages import MissionStatus, SensorState
from fleetsense.record.folder import (
    ALARMS,
    EVENTS,
    HEALTH,
    MESSAGES,
    MISSIONS,
    PATROL,
    SENSORS,
    TRACK,
    as_text,
    csv_text,
    replace_file,
    write_summary,
)
from fleetsense.record.patrol_waits import PatrolWaits
from fleetsense.record.readings_table import MeasurementTables
from fleetsense.record.tally import Tally
from fleetsense.record.truth import GroundTruth, Traffic
from fleetsense.scenario import Scenario

_SAVE_PERIOD = 10.0
_ROWS_A_SECOND = 50
"""Tables that are written whole wait longer as they grow, or their cost would be quadratic."""
_HEADERS = {
    TRACK: "time,robot,x,y,yaw,energy",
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

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self._tally, self._folder = Tally(scenario), folder
        self._saved_at, self._unsaved = -_SAVE_PERIOD, True
        self._tables_due = 0.0
        names = [name for name in _HEADERS if scenario.detects or name not in (SENSORS, MISSIONS)]
        self._patrol = PatrolWaits(scenario) if scenario.patrols else None
        if self._patrol is None:
            names.remove(PATROL)
        self._measurements = MeasurementTables(folder) if scenario.measurements else None
        self._logs = {n: (folder / n).open("w", encoding="utf-8", newline="") for n in names}
        for name, log in self._logs.items():
            log.write(f"{_HEADERS[name]}\n")

    def record(self, message: Message) -> None:
        self._tally.add(message)
        if self._measurements is not None:
            self._measurements.record(message)
        if self._patrol is not None and (visits := self._patrol.add(message)):
            self._logs[PATROL].write(csv_text(visits))
        if isinstance(message, GroundTruth):
            self._record_truth(message)
            return
        self._unsaved |= isinstance(message, EventStatus | Alarm)
        name, row = _log_entry(message)
        if name in self._logs:
            self._logs[name].write(csv_text([row]))

    def close(self, **notes: Any) -> None:
        self._save_tables()
        for log in self._logs.values():
            log.close()
        if self._patrol is not None:
            notes["patrol"] = self._patrol.summary()
        if self._measurements is not None:
            notes["measurements"] = self._measurements.close()
        write_summary(self._folder, self._tally.summary() | notes)

    def _record_truth(self, truth: GroundTruth) -> None:
        for robot in truth.robots:
            x, y = robot.position
            self._logs[TRACK].write(
                f"{truth.time:.1f},{robot.robot},{x:.4f},{y:.4f},{robot.yaw:.4f},{robot.energy:.2f}\n"
            )
        if truth.time - self._saved_at >= _SAVE_PERIOD:
            self._saved_at = truth.time
            for log in self._logs.values():
                log.flush()
            if truth.time >= self._tables_due:
                self._save_tables()

    def _save_tables(self) -> None:
        if self._unsaved:
            rows = len(self._tally.events) + len(self._tally.alarms)
            self._unsaved, self._tables_due = False, self._saved_at + rows / _ROWS_A_SECOND
            events = map(
                _event_row, sorted(self._tally.events.values(), key=lambda event: event.time)
            )
            alarms = ([f"{a.time:.1f}", a.node, a.state.value] for a in self._tally.alarms)
            self._write(ALARMS, "time,node,state", list(alarms))
            self._write(EVENTS, "id,time,x,y,status,robot,served_at,reason", list(events))

    def _write(self, name: str, header: str, rows: list[list[str]]) -> None:
        replace_file(self._folder / name, csv_text([header.split(","), *rows]))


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


def _event_row(event: EventStatus) -> list[str]:
    numbers = [str(round(value, 4)) for value in (event.time, *event.position)]
    served_at = f"{event.served_at:.1f}" if event.status is Status.SERVED else ""
    return [as_text(event.id), *numbers, event.status.value, event.robot, served_at, event.reason]
