"""Plays a scenario's events to the fleet, and records what happens."""

from collections import deque
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from fleetsense_ros.srv import RaiseEvent
from rclpy.serialization import serialize_message

from fleetsense.core.errors import InputError
from fleetsense.core.protocol import TIME_SLACK, Message
from fleetsense.dispatch.messages import Stimulus
from fleetsense.record.folder import BAG, JOURNAL_FILES, LOGS, prepare_folder
from fleetsense.record.truth import GroundTruth
from fleetsense.ros.bag import open_bag
from fleetsense.ros.conversions import from_ros, ros_type, to_duration, to_point, to_ros
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.topics import RAISE_EVENT, TOPICS
from fleetsense.scenario import Event
from fleetsense.view.mission_log import MissionLog

_RETRY_PERIOD = 2.0
_REQUESTS_AT_ONCE = 8
"""Below the depth of a service's queue, which drops what overflows."""


class MissionNode(FleetNode):
    def __init__(self) -> None:
        super().__init__("mission")
        out = self.parameter("out", "", "The folder for the results.")
        if not out:
            raise InputError("mission needs a folder for its results; add -p out:=DIR")
        folder = Path(out)
        prepare_folder(folder, self.scenario, keep=[LOGS, *JOURNAL_FILES])
        self._files = ExitStack()
        self._log = self._files.enter_context(closing(MissionLog(self.scenario, folder)))
        self._bag = self._files.enter_context(open_bag(folder / BAG, MissionLog.listens))
        if self._bag is None:
            self.get_logger().warning("No bag is recorded: the Python package rosbags is missing")

        self._upcoming = deque(e for e in self.scenario.events if e.time < self.scenario.duration)
        self._unanswered: dict[Event, tuple[Any, float]] = {}
        self._client: Any = self.create_client(RaiseEvent, RAISE_EVENT)
        stimuli = TOPICS[Stimulus]
        self._sensors = {
            name: self.create_publisher(ros_type(Stimulus), f"/{name}/{stimuli.name}", stimuli.qos)
            for name in (self.scenario.sensor_places if self.scenario.detects else ())
        }
        self._time = 0.0
        for kind in MissionLog.listens:
            name, qos = TOPICS[kind]
            self.create_subscription(ros_type(kind), name, partial(self._record, kind), qos)

    def close(self) -> None:
        self._files.close()

    def _record(self, kind: type[Message], raw: Any) -> None:
        message = from_ros(kind, raw)
        if isinstance(message, GroundTruth):
            self._time = message.time
            self._raise_due_events()
            self.finished = message.time + TIME_SLACK >= self.scenario.duration
        self._log.record(message)
        if self._bag is not None:
            self._bag.write(kind, self._time, serialize_message(raw))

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
        request = RaiseEvent.Request(
            id=event.id,
            position=to_point(event.position),
            stay=to_duration(event.stay),
            priority=event.priority,
            deadline=to_duration(event.time_left(self._time)),
        )
        answer = self._client.call_async(request)
        self._unanswered[event] = answer, self._time
        answer.add_done_callback(partial(self._on_answer, event))

    def _on_answer(self, event: Event, answer: Any) -> None:
        self._unanswered.pop(event, None)
        if not answer.result().accepted:
            self.get_logger().warning(f"Event {event.id} was refused: {answer.result().reason}")
        self._raise_due_events()
