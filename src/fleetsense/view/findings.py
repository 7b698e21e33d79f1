"""What the fleet has found, for the dashboard and the report: maps, alerts and captures."""

import base64
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from fleetsense.captures.messages import LONGEST_DETAIL, Capture, CaptureState, Format
from fleetsense.captures.pictures import from_file
from fleetsense.captures.settings import MOST_CAPTURES
from fleetsense.core.protocol import Message
from fleetsense.measurements.messages import Alert, QuantityMap
from fleetsense.scenario import Scenario
from fleetsense.view.map_export import as_csv, as_png
from fleetsense.view.map_history import MapHistory, for_a_page, is_usable

_MEDIA = {Format.JPEG: "image/jpeg", Format.PNG: "image/png"}
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Budget:
    """How much a page may hold. The oldest goes first."""

    events: int
    alerts: int
    """Changes of one event's alert."""
    map_cells: int
    preview_bytes: int
    """Of all captures together."""
    picture_bytes: int
    text_bytes: int


LIVE = Budget(
    50, alerts=1, map_cells=0, preview_bytes=32_000_000, picture_bytes=2_000_000, text_bytes=50_000
)
REPORT = Budget(
    500,
    alerts=8,
    map_cells=1_000_000,
    preview_bytes=3_000_000,
    picture_bytes=30_000,
    text_bytes=4000,
)


@dataclass
class _Finding:
    """What is known of one event besides its status."""

    alerts: list[tuple[float, Alert]] = field(default_factory=list)
    """As it has changed, each with the time at which it was seen."""
    captures: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def is_active(self) -> bool:
        return bool(self.alerts) and self.alerts[-1][1].active


class Findings:
    """Keeps the maps of the scenario's quantities, and the alerts and captures of recent events."""

    listens = (QuantityMap, Alert, Capture)

    def __init__(self, scenario: Scenario, budget: Budget) -> None:
        self._scenario, self._budget = scenario, budget
        cells = budget.map_cells // max(1, len(scenario.measurements))
        self._histories = {name: MapHistory(cells) for name in scenario.measurements}
        self._events: dict[str, _Finding] = {}
        self.previews: dict[str, str] = {}
        """By a capture's key: a picture as a data URL, or text."""
        self._keys = map(str, count(1))

    def see(self, message: Message, now: float = 0.0, file: str = "") -> None:
        """`now` is for the report's slider; `file` is where a capture lies in the results."""
        if isinstance(message, QuantityMap):
            if message.quantity in self._histories and is_usable(message):
                self._histories[message.quantity].add(message)
        elif isinstance(message, Alert):
            alerts = self._finding(message.event_id).alerts
            alerts[self._budget.alerts - 1 :] = [(now, message)]
        elif isinstance(message, Capture):
            captures, name = self._finding(message.event_id).captures, message.name[:_LONGEST_NAME]
            if name in captures or len(captures) < MOST_CAPTURES + len(self._histories):
                self.previews.pop(captures.get(name, {}).get("key", ""), None)
                captures[name] = self._described(message) | {"name": name, "file": file}

    def latest(self, quantity: str) -> QuantityMap | None:
        history = self._histories.get(quantity)
        return history.latest if history else None

    def map_times(self) -> dict[str, float]:
        return {name: h.latest.time for name, h in self._histories.items() if h.latest}

    def maps(self, quantity: str) -> dict[str, Any]:
        return for_a_page(self._scenario.measurements[quantity], self._histories[quantity].maps)

    def events(self, origin: float = 0.0) -> list[dict[str, Any]]:
        """Times count from the origin."""
        return [
            {
                "id": event_id[:_LONGEST_NAME],
                "alerts": [_alert(*seen, origin) for seen in finding.alerts],
                "captures": [c | {"time": c["time"] - origin} for c in finding.captures.values()],
            }
            for event_id, finding in self._events.items()
        ]

    def export(self, folder: Path) -> None:
        """The last map of each quantity. Only the scenario's names, which are checked, get here."""
        for name, history in self._histories.items():
            if history.latest is not None:
                folder.mkdir(exist_ok=True)
                (folder / f"{name}.csv").write_bytes(as_csv(history.latest))
                (folder / f"{name}.png").write_bytes(as_png(history.latest, self._scenario))

    def _finding(self, event_id: str) -> _Finding:
        finding = self._events.setdefault(event_id, _Finding())
        if len(self._events) > self._budget.events:
            # An alert that lasts stays in view.
            others = [key for key in self._events if key != event_id]
            over = (key for key in others if not self._events[key].is_active)
            for capture in self._events.pop(next(over, others[0])).captures.values():
                self.previews.pop(capture["key"], None)
        return finding

    def _described(self, capture: Capture) -> dict[str, Any]:
        key, preview = next(self._keys), ""
        if capture.state is CaptureState.TAKEN and capture.format in _MEDIA:
            with suppress(ValueError):
                picture = from_file(capture.data, self._budget.picture_bytes)
                encoded = base64.b64encode(picture.data).decode()
                preview = f"data:{_MEDIA[picture.format]};base64,{encoded}"
        elif capture.format is Format.YAML:
            most = self._budget.text_bytes
            preview = capture.data[:most].decode(errors="ignore") + "…" * (len(capture.data) > most)
        if preview:
            self.previews[key] = preview
            while sum(map(len, self.previews.values())) > self._budget.preview_bytes:
                del self.previews[next(iter(self.previews))]
        return {
            "key": key if preview else "",
            "isPicture": capture.format in _MEDIA,
            "state": capture.state.value,
            "time": capture.time,
            "detail": capture.detail[:LONGEST_DETAIL],
        }


def _alert(seen_at: float, alert: Alert, origin: float) -> dict[str, Any]:
    return {
        "seenAt": seen_at,
        "time": max(0.0, alert.time - origin),
        "endedAt": None if alert.active else max(0.0, alert.ended_at - origin),
        "at": alert.position,
        "label": f"{alert.value:.3g} {alert.unit}".strip()[:_LONGEST_NAME],
        "text": alert.text[:LONGEST_DETAIL],
    }
