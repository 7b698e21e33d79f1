"""Shows a mission as it goes, and leaves its result files and report."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from fleetsense.captures.messages import Capture
from fleetsense.core.protocol import Message
from fleetsense.record.folder import MAPS
from fleetsense.record.mission_time import MissionTime
from fleetsense.record.provenance import FolderLock
from fleetsense.record.recorder import Recorder
from fleetsense.record.resumption import Resumption
from fleetsense.record.truth import GroundTruth
from fleetsense.scenario import Scenario
from fleetsense.view.findings import REPORT, Findings
from fleetsense.view.progress import ProgressDisplay
from fleetsense.view.recorded import Recorded
from fleetsense.view.report import write_report


class MissionLog:
    """Passes a mission's messages to the recorder and the progress display."""

    listens = tuple(dict.fromkeys((*Recorder.listens, *Findings.listens)))

    def __init__(
        self,
        scenario: Scenario,
        folder: Path,
        quiet: bool = False,
        resumption: Resumption | None = None,
        **notes: Any,
    ) -> None:
        """The notes go into the summary. Whoever resumes holds the folder's lock already."""
        self.time = (resumption and resumption.time) or 0.0
        """Of the latest track entry, from the mission's start."""
        self._notes = notes
        self._scenario = scenario
        self._folder = folder
        with ExitStack() as held:
            if resumption is None:
                held.enter_context(closing(FolderLock(folder)))
            self._progress = ProgressDisplay(scenario.duration, quiet, self.time)
            self.recorder = Recorder(scenario, folder, resumption, self._progress.warn)
            self._held = held.pop_all()
        origins = self.recorder.checkpoint.origins
        self.mission_time = MissionTime(origins, resumption.time if resumption else None)
        self._findings = (
            Recorded(folder).findings(scenario) if resumption else Findings(scenario, REPORT)
        )

    def record(self, message: Message) -> None:
        for entry in self.mission_time.convert(message):
            if isinstance(entry, GroundTruth):
                self.time = entry.time
            else:
                file = self.recorder.captures.add(entry) if isinstance(entry, Capture) else ""
                self._findings.see(entry, self.time, file)
            self.recorder.record(entry)
            self._progress.show(entry)

    def close(self) -> None:
        with self._held:
            self._progress.close()
            self.recorder.close(**self._notes)
            self._findings.export(self._folder / MAPS)
            write_report(self._folder, self._scenario, self._findings)
