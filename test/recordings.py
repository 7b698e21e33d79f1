"""A real fleet's recorder without ROS, fed by hand."""

import math
import shutil
from dataclasses import replace

from fleetsense import load_scenario
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.record.checkpoint import keep_scenario
from fleetsense.record.resumption import open_for_a_base, resume
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.scenario.bundle import ScenarioBundle
from fleetsense.view.mission_log import MissionLog

MONDAY = 1_772_438_400.0
"""2026-03-02T08:00:00Z."""


class Base:
    """Opens a folder as the `mission` node does. Its robots drive along x at 1 cm/s."""

    def __init__(self, path, folder, clock=MONDAY):
        self.folder, self.clock = folder, clock
        scenario = replace(load_scenario(path), duration=math.inf)
        open_for_a_base(folder, scenario)
        self.found = resume(folder, scenario, is_real=True)
        self.found.checkpoint.write(folder)
        keep_scenario(folder, ScenarioBundle.of(scenario))
        self.log = MissionLog(scenario, folder, quiet=True, resumption=self.found)
        self.record, self.close, self._steps = self.log.record, self.log.close, 0

    def drive(self, seconds, robots=("robot1", "robot2")):
        for _ in range(round(5 * seconds)):
            x = 1 + abs(self._steps % 2000 - 1000) / 500
            poses = (TruePose(name, (x, 1.0 + n), 0.0, 5e4, 0) for n, name in enumerate(robots))
            self.record(GroundTruth(self.clock, tuple(poses)))
            self._steps, self.clock = self._steps + 1, round(self.clock + 0.2, 1)

    def serve(self, event_id, wait=2):
        event = EventStatus(event_id, self.clock, (2.0, 2.0))
        self.record(event)
        self.drive(wait)
        served = replace(event, status=Status.SERVED, robot="robot1", served_at=self.clock)
        self.record(served)
        return [event, served]

    def killed(self, copy):
        """The folder as a kill would leave it: without what is still in buffers."""
        shutil.copytree(self.folder, copy)
        self.close()
        return copy
