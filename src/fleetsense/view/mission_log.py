"""Shows a mission as it goes, and leaves its result files and report."""

from pathlib import Path
from typing import Any

from fleetsense.captures.messages import Capture
from fleetsense.core.protocol import Message
from fleetsense.record.capture_folder import CaptureFolder
from fleetsense.record.folder import MAPS
from fleetsense.record.mission_time import MissionTime
from fleetsense.record.recorder import Recorder
from fleetsense.record.truth import GroundTruth
from fleetsense.scenario import Scenario
from fleetsense.view.findings import REPORT, Findings
from fleetsense.view.progress import ProgressDisplay
from fleetsense.view.report import write_report


class MissionLog:
    """Passes a mission's messages to the recorder and the progress display."""

    listens = tuple(dict.fromkeys((*Recorder.listens, *Findings.listens)))

    def __init__(self, scenario: Scenario, folder: Path, quiet: bool = False, **notes: Any) -> None:
        """The notes go into the summary."""
        self.time = 0.0
        """Of the latest track entry, from the mission's start."""
        self._mission_time = MissionTime()
        self._notes = notes
        self._scenario = scenario
        self._folder = folder
        self._recorder = Recorder(scenario, folder)
        self._captures = CaptureFolder(folder)
        self._findings = Findings(scenario, REPORT)
        self._progress = ProgressDisplay(scenario.duration, quiet)

    def record(self, message: Message) -> None:
        for entry in self._mission_time.convert(message):
            if isinstance(entry, GroundTruth):
                self.time = entry.time
            else:
                file = self._captures.add(entry) if isinstance(entry, Capture) else ""
                self._findings.see(entry, self.time, file)
            self._recorder.record(entry)
            self._progress.show(entry)

    def close(self) -> None:
        self._progress.close()
        self._recorder.close(**self._notes)
        self._findings.export(self._folder / MAPS)
        write_report(self._folder, self._scenario, self._findings)
