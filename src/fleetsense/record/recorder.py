"""Writes the result files as the mission goes, in `sim` and under ROS alike."""

import csv
import io
from dataclasses import replace
from pathlib import Path

from fleetsense.core.health import Alarm, Health
from fleetsense.core.protocol import Message
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.missions.messages import MissionStatus, SensorState
from fleetsense.record.figures import Figures
from fleetsense.record.folder import (
    ALARMS,
    EVENTS,
    HEALTH,
    MISSIONS,
    SENSORS,
    TRACK,
    replace_file,
    write_summary,
)
from fleetsense.record.truth import GroundTruth
from fleetsense.scenario import Scenario

_SAVE_PERIOD = 10.0


class Recorder:
    listens = (GroundTruth, EventStatus, Alarm, MissionStatus, SensorState)

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        unheard = "not detected" if scenario.detects else "not yet raised"
        self.events = {
            event.id: EventStatus(event.id, event.time, event.position, reason=unheard)
            for event in scenario.events
        }
        self._alarms: list[Alarm] = []
        """Those that changed a node's state."""
        self._reports: list[Alarm] = []
        self._states: dict[str, Health] = {}
        self._folder = folder
        self._figures = Figures(scenario)
        self._saved_at = -_SAVE_PERIOD
        self._unsaved = True
        self._track = (folder / TRACK).open("w", encoding="utf-8", newline="")
        self._track.write("time,robot,x,y,yaw,energy\n")
        self._missions: list[MissionStatus] = []
        self._sensors = None
        if scenario.detects:
            self._sensors = (folder / SENSORS).open("w", encoding="utf-8", newline="")
            self._sensors.write("time,sensor,awake,duty,energy\n")

    @property
    def time(self) -> float:
        return self._figures.latest.time

    def record(self, message: Message) -> None:
        if isinstance(message, GroundTruth):
            self._record_truth(message)
            return
        if isinstance(message, SensorState) and self._sensors is not None:
            state = f"{message.awake:d},{message.duty:.4f},{message.energy:.2f}"
            self._sensors.write(f"{message.time:.1f},{message.sensor},{state}\n")
        self._unsaved |= isinstance(message, EventStatus | Alarm | MissionStatus)
        if isinstance(message, MissionStatus):
            self._missions.append(message)
        elif isinstance(message, EventStatus):
            planned = self.events.get(message.id, message)
            # Under ROS an event reaches the dispatcher a moment after its time.
            self.events[message.id] = replace(message, time=min(planned.time, message.time))
        elif isinstance(message, Alarm):
            self._reports.append(message)
            if self._states.get(message.node, Health.ALIVE) is not message.state:
                self._states[message.node] = message.state
                self._alarms.append(message)

    def close(self) -> None:
        self._save()
        self._track.close()
        if self._sensors is not None:
            self._sensors.close()
        write_summary(self._folder, self._figures.summary(self.events.values(), self._alarms))

    def _record_truth(self, truth: GroundTruth) -> None:
        self._figures.add(truth)
        for robot in truth.robots:
            x, y = robot.position
            self._track.write(
                f"{truth.time:.1f},{robot.robot},{x:.4f},{y:.4f},{robot.yaw:.4f},{robot.energy:.2f}\n"
            )
        if truth.time - self._saved_at >= _SAVE_PERIOD:
            self._save()

    def _save(self) -> None:
        self._saved_at = self.time
        for file in filter(None, [self._track, self._sensors]):
            file.flush()
        if self._unsaved:
            self._unsaved = False
            events = map(_event_row, sorted(self.events.values(), key=lambda event: event.time))
            alarms = ([f"{a.time:.1f}", a.node, a.state.value] for a in self._alarms)
            details = map(_health_row, self._reports)
            self._write(HEALTH, "time,node,condition,trouble,reason", list(details))
            self._write(EVENTS, "id,time,x,y,status,robot,served_at,reason", list(events))
            if self._sensors is not None:
                header = "time,cause,coverage,awake,unmet"
                self._write(MISSIONS, header, list(map(_mission_row, self._missions)))
            self._write(ALARMS, "time,node,state", list(alarms))

    def _write(self, name: str, header: str, rows: list[list[str]]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([header.split(","), *rows])
        replace_file(self._folder / name, text.getvalue())


def _health_row(alarm: Alarm) -> list[str]:
    return [f"{alarm.time:.1f}", alarm.node, alarm.condition.value, alarm.trouble, alarm.reason]


def _mission_row(status: MissionStatus) -> list[str]:
    figures = f"{status.coverage:.4f}", " ".join(status.awake), str(len(status.unmet))
    return [f"{status.time:.1f}", _as_text(status.cause), *figures]


def _as_text(text: str) -> str:
    """A spreadsheet would run text that begins like a formula."""
    return f"'{text}" if text.startswith(tuple("=+-@\t\r")) else text


def _event_row(event: EventStatus) -> list[str]:
    numbers = [str(round(value, 4)) for value in (event.time, *event.position)]
    served_at = f"{event.served_at:.1f}" if event.status is Status.SERVED else ""
    return [_as_text(event.id), *numbers, event.status.value, event.robot, served_at, event.reason]
