"""Plays a scenario's events to the fleet, and records what happens."""

import time
from collections import deque
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fleetsense_ros.srv import RaiseEvent
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message, serialize_message

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import overshoot
from fleetsense.core.names import namespace_of
from fleetsense.core.protocol import TIME_SLACK, Message
from fleetsense.core.state import RobotState
from fleetsense.dispatch.messages import EventStatus, Status, Stimulus
from fleetsense.record.folder import (
    BAG,
    CAPTURE_STORE_FILES,
    JOURNAL_FILES,
    LOGS,
    STORE_FILES,
    prepare_folder,
)
from fleetsense.record.truth import GroundTruth
from fleetsense.ros.bag import open_bag
from fleetsense.ros.conversions import from_ros, ros_type, to_ros
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.recording import Taps
from fleetsense.ros.requests import event_request
from fleetsense.ros.topics import LATEST, MAP, RAISE_EVENT, RELIABLE, TOPICS
from fleetsense.scenario import Event
from fleetsense.scenario.bundle import ScenarioBundle
from fleetsense.view.live import LiveState
from fleetsense.view.mission_log import MissionLog

_FAR_OFF_THE_MAP = 100.0
_RETRY_PERIOD = 2.0
_SAVE_PERIOD = 1.0
"""Real seconds: at most this much of a bag is lost when the process is killed."""
_REQUESTS_AT_ONCE = 8
"""Below the depth of a service's queue, which drops what overflows."""


class MissionNode(FleetNode):
    """The `mission` node."""

    def __init__(self) -> None:
        super().__init__("mission")
        out = self.parameter("out", "", "The folder for the results.")
        if not out:
            raise InputError("mission needs a folder for its results; add -p out:=DIR")
        folder = Path(out)
        prepare_folder(
            folder, self.scenario, keep=[LOGS, *JOURNAL_FILES, *STORE_FILES, *CAPTURE_STORE_FILES]
        )
        self._files = ExitStack()
        self._log = self._files.enter_context(closing(MissionLog(self.scenario, folder)))
        self._time = self._saved_at = 0.0
        self._has_unsaved_ending = False
        self._start_recording(folder)

        self._upcoming = deque(e for e in self.scenario.events if e.time < self.scenario.duration)
        self._unanswered: dict[Event, tuple[Any, float]] = {}
        self._client: Any = self.create_client(RaiseEvent, RAISE_EVENT)
        stimuli = TOPICS[Stimulus]
        self._sensors = {
            name: self.create_publisher(
                ros_type(Stimulus), f"/{namespace_of(name)}/{stimuli.name}", stimuli.qos
            )
            for name in (self.scenario.sensor_places if self.scenario.detects else ())
        }

    def close(self) -> None:
        self._files.close()

    def _start_recording(self, folder: Path) -> None:
        """The bag also holds what the dashboard and RViz need to show the mission again."""
        kinds = dict.fromkeys((*MissionLog.listens, *LiveState.listens))
        topics = {TOPICS[kind].name: (ros_type(kind), TOPICS[kind].qos) for kind in kinds}
        for name in self.scenario.starts:
            topics[f"/{name}/state"] = ros_type(RobotState), TOPICS[RobotState].qos
            topics[f"/{name}/pose"] = PoseStamped, RELIABLE
        topics[MAP] = OccupancyGrid, LATEST
        bundle = TOPICS[ScenarioBundle]
        self._bag = open_bag(
            folder / BAG, topics | {bundle.name: (ros_type(ScenarioBundle), bundle.qos)}
        )
        self._files.callback(self._bag.close)
        scenario = serialize_message(to_ros(ScenarioBundle.of(self.scenario)))
        self._bag.write(bundle.name, 0.0, scenario)
        taps = Taps(self)
        logged = {TOPICS[kind].name: kind for kind in MissionLog.listens}
        for name, (message_type, qos) in topics.items():
            taps.add(name, message_type, qos, partial(self._record, name, logged.get(name)))

    def _record(self, topic: str, kind: type[Message] | None, data: bytes) -> None:
        if kind is not None:
            try:
                self._log_message(from_ros(kind, deserialize_message(data, ros_type(kind))))
            except ValueError as error:
                self.report_ignored(topic, error)
                return
        self._bag.write(topic, self._time, data)
        if time.monotonic() - self._saved_at >= _SAVE_PERIOD:
            self._save_bag()

    def _save_bag(self) -> None:
        self._saved_at, self._has_unsaved_ending = time.monotonic(), False
        self._bag.save()

    def _log_message(self, message: Message) -> None:
        if self.finished and isinstance(message, GroundTruth):
            return
        if isinstance(message, GroundTruth):
            self._check_track(message)
            # The bag is saved first, so that it never lacks an ending that events.csv shows.
            if self._has_unsaved_ending:
                self._save_bag()
        elif isinstance(message, EventStatus) and message.status is not Status.PENDING:
            self._has_unsaved_ending = True
        self._log.record(message)
        if isinstance(message, GroundTruth):
            self._time = self._log.time
            self._raise_due_events()
            self.finished = self._time + TIME_SLACK >= self.scenario.duration

    def _check_track(self, truth: GroundTruth) -> None:
        if [robot.robot for robot in truth.robots] != list(self.scenario.starts):
            raise ValueError("its robots are not the scenario's")
        bounds = self.scenario.field.bounds
        for x, y in (robot.position for robot in truth.robots):
            if overshoot((x, y), bounds) > _FAR_OFF_THE_MAP:
                raise ValueError(f"[{x:g}, {y:g}] is far off the map")

    def _raise_due_events(self) -> None:
        for event, (answer, asked_at) in list(self._unanswered.items()):
            if self._time - asked_at > _RETRY_PERIOD:
                self._client.remove_pending_request(answer)
                self._request(event)
        while self._upcoming and len(self._unanswered) < _REQUESTS_AT_ONCE:
            if self._upcoming[0].time > self._time + TIME_SLACK:
                break
            (self._stimulate if self._sensors else self._request)(self._upcoming.popleft())

    def _stimulate(self, event: Event) -> None:
        for name in self.scenario.sensors_that_detect(event):
            self._sensors[name].publish(to_ros(event.stimulus))

    def _request(self, event: Event) -> None:
        request = event_request(replace(event.stimulus, deadline=event.time_left(self._time)))
        answer = self._client.call_async(request)
        self._unanswered[event] = answer, self._time
        answer.add_done_callback(partial(self._on_answer, event))

    def _on_answer(self, event: Event, answer: Any) -> None:
        self._unanswered.pop(event, None)
        if not answer.result().accepted:
            self.get_logger().warning(f"Event {event.id} was refused: {answer.result().reason}")
        self._raise_due_events()
