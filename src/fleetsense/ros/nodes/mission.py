"""Plays a scenario's events to the fleet, and records what happens."""

import math
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message, serialize_message

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import overshoot
from fleetsense.core.membership import Membership
from fleetsense.core.names import ROS_NAME
from fleetsense.core.protocol import MOST_SECONDS, TIME_SLACK, Message
from fleetsense.core.state import RobotState
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.record.bag_writer import BagWriter
from fleetsense.record.checkpoint import keep_scenario
from fleetsense.record.folder import BAG
from fleetsense.record.provenance import FolderLock
from fleetsense.record.resumption import Resumption, open_for_a_base, resume
from fleetsense.record.truth import GroundTruth
from fleetsense.ros.bag import bag_topic
from fleetsense.ros.conversions import from_ros, ros_type, to_ros
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.nodes.event_player import EventPlayer
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.recording import Taps
from fleetsense.ros.topics import LATEST, MAP, RELIABLE, TOPICS
from fleetsense.scenario.bundle import ScenarioBundle
from fleetsense.scenario.schema import MOST_ROBOTS
from fleetsense.view.live import LiveState
from fleetsense.view.mission_log import MissionLog

_FAR_OFF_THE_MAP = 100.0
_SAVE_PERIOD = 1.0
"""Real seconds: at most this much of a bag is lost when the process is killed."""
_CLOCK_SLACK, _SECONDS_REPEATED = 1.0, 110.0
_IN_EACH_FILE = (MAP, TOPICS[Membership].name)


class MissionNode(FleetNode):
    """The `mission` node. In a folder that holds a recording, it goes on with that."""

    def __init__(self) -> None:
        super().__init__("mission")
        out = self.parameter("out", "", "The folder for the results.")
        if not out:
            raise InputError("mission needs a folder for its results; add -p out:=DIR")
        description = (
            "Whether the world is simulated, so that a later mission may clear the folder."
        )
        is_real = not self.parameter("simulated", False, description)
        folder, self._files = Path(out), ExitStack()
        open_for_a_base(folder, self.scenario)
        self._files.enter_context(closing(FolderLock(folder)))
        resumption = self._resume(folder, is_real)
        self._log = MissionLog(self.scenario, folder, resumption=resumption)
        self._files.callback(self._log.close)
        self._time, self._saved_at = self._log.time, 0.0
        self._has_unsaved_ending = False
        self._start_recording(folder)
        self._events = EventPlayer(self, resumption.tally, resumption.time)

    def close(self) -> None:
        self._files.close()

    def _resume(self, folder: Path, is_real: bool) -> Resumption:
        duration, endless = self.scenario.duration, replace(self.scenario, duration=math.inf)
        if is_real and not self.scenario.names_duration:
            self.scenario = endless
        found = resume(folder, self.scenario, is_real)
        if found.time is not None:
            self._tell(f"Resuming the recording in {folder}, which goes up to {found.time:.1f} s.")
            by_clock = [self.ros_time - origin for origin, _ in found.checkpoint.origins[-1:]]
            if is_real and max([found.time, *by_clock]) + _CLOCK_SLACK >= self.scenario.duration:
                self._tell(f"warning: the duration of {duration:g} s is over; going on without end")
                self.scenario = endless
                found = resume(folder, endless, is_real)
        if is_real and math.isfinite(self.scenario.duration):
            self._tell(f"The recording ends at {duration:g} s, as the scenario names a duration.")
        if found.checkpoint.real:
            found.checkpoint.write(folder)
            if keep_scenario(folder, ScenarioBundle.of(self.scenario)):
                self._tell("warning: the scenario has changed; the records go on with the new one")
        if found.too_late:
            self._tell(
                f"warning: not raising {', '.join(found.too_late):.200}: times count from the "
                "first start, and theirs have passed; raise them with 'fleetsense event'"
            )
        return found

    def _tell(self, text: str) -> None:
        # A closed terminal must not cost the records.
        with suppress(OSError):
            print(text, flush=True)

    def _start_recording(self, folder: Path) -> None:
        """The bag also holds what the dashboard and RViz need to show the mission again."""
        bundle = TOPICS[ScenarioBundle]
        topics = {bundle.name: bag_topic(ros_type(ScenarioBundle), bundle.qos)}
        self._bag = self._log.recorder.bag = BagWriter(folder / BAG, topics)
        self._files.callback(self._bag.close)
        scenario = serialize_message(to_ros(ScenarioBundle.of(self.scenario)))
        self._bag.write(bundle.name, self._time, scenario, in_each_file=True)
        self._taps, self._robots = Taps(self), set[str]()
        for kind in dict.fromkeys((*MissionLog.listens, *LiveState.listens, Membership)):
            logged = kind if kind in MissionLog.listens else None
            self._tap(TOPICS[kind].name, ros_type(kind), TOPICS[kind].qos, logged)
        for name in self.scenario.starts:
            self._tap_robot(name)
        self._tap(MAP, OccupancyGrid, LATEST)
        self._bag.save()

    def _tap_robot(self, name: str) -> None:
        self._robots.add(name)
        self._tap(f"/{name}/state", ros_type(RobotState), TOPICS[RobotState].qos)
        self._tap(f"/{name}/pose", PoseStamped, RELIABLE)

    def _untap_robot(self, name: str) -> None:
        """Once it is switched off. If it comes back, it is tapped again."""
        for topic in (f"/{name}/state", f"/{name}/pose"):
            self._taps.end_if_quiet(topic)
            if topic not in self._taps:
                self._robots.discard(name)

    def _tap(
        self, topic: str, message_type: Any, qos: QoSProfile, kind: type[Message] | None = None
    ) -> None:
        if topic in self._taps:
            return
        self._bag.add_topic(topic, bag_topic(message_type, qos))
        self._taps.add(topic, message_type, qos, partial(self._record, topic, kind))

    def _record(self, topic: str, kind: type[Message] | None, data: bytes) -> None:
        if kind is not None:
            try:
                message = from_ros(kind, deserialize_message(data, ros_type(kind)))
                if isinstance(message, GroundTruth) and self._is_recorded(message):
                    return
                self._log_message(message)
            except ValueError as error:
                self.report_ignored(topic, error)
                return
        if self._log.recorder.is_short_of_space:
            return
        self._bag.write(topic, self._time, data, in_each_file=topic in _IN_EACH_FILE)
        if time.monotonic() - self._saved_at >= _SAVE_PERIOD:
            self._save_bag()

    def _is_recorded(self, truth: GroundTruth) -> bool:
        """The track's topic repeats its last 100 s, which must not pass for a clock set back."""
        clock = self._log.mission_time.clock
        if clock is None or truth.time > clock + 0.01:
            return False
        if clock > MOST_SECONDS:
            # A short step back is waited out.
            return truth.time > clock - _SECONDS_REPEATED
        has_gone_back = self.ros_time + _CLOCK_SLACK < clock and not process_clock().is_awaited
        return not has_gone_back or truth.time + _CLOCK_SLACK >= clock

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
            self._events.advance(self._time)
            self.finished = self._time + TIME_SLACK >= self.scenario.duration

    def _check_track(self, truth: GroundTruth) -> None:
        names = [robot.robot for robot in truth.robots]
        new = [name for name in names if name not in self._robots]
        if len(set(names)) < len(names) or not all(map(ROS_NAME.fullmatch, new)):
            raise ValueError("its robots' names are not distinct ROS names")
        if len(self._robots) + len(new) > MOST_ROBOTS:
            raise ValueError(f"the fleet would have had over {MOST_ROBOTS:,} robots")
        bounds = self.scenario.field.bounds
        for x, y in (robot.position for robot in truth.robots):
            if overshoot((x, y), bounds) > _FAR_OFF_THE_MAP:
                raise ValueError(f"[{x:g}, {y:g}] is far off the map")
        for name in self._robots.difference(names, self.scenario.starts) if new else ():
            self._untap_robot(name)
        for name in new:
            self._tap_robot(name)
