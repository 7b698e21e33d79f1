"""A running fleet's findings, as the dashboard's server hands them out."""

import json
import threading
from typing import Any

from fleetsense.core.protocol import Message
from fleetsense.scenario import Scenario
from fleetsense.view.findings import LIVE, Findings
from fleetsense.view.map_export import as_csv, as_png
from fleetsense.view.map_history import coarser, for_a_page
from fleetsense.view.server import Document


class LiveFindings:
    """Frames only name the maps and the captures, which a page then fetches once. Thread-safe."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._findings, self._lock = Findings(scenario, LIVE), threading.Lock()
        self.documents: dict[str, Document] = {"map": self._map, "capture": self._capture}

    def see(self, message: Message) -> None:
        with self._lock:
            self._findings.see(message)

    def frame(self, origin: float) -> dict[str, Any]:
        with self._lock:
            findings = self._findings
            return {"mapTimes": findings.map_times(), "findings": findings.events(origin)}

    def _map(self, file: str) -> bytes | None:
        name, _, ending = file.rpartition(".")
        with self._lock:
            estimate = self._findings.latest(name)
        if estimate is None or ending not in ("json", "png", "csv"):
            return None
        if ending == "json":
            page = for_a_page(self._scenario.measurements[name], [coarser(estimate)])
            return json.dumps(page).encode()
        return as_png(estimate, self._scenario) if ending == "png" else as_csv(estimate)

    def _capture(self, key: str) -> bytes | None:
        with self._lock:
            preview = self._findings.previews.get(key)
        return None if preview is None else json.dumps(preview).encode()
