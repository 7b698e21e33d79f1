"""The watchdog's overview, for the dashboard and for `fleetsense status`."""

from typing import Any

from fleetsense.core.protocol import SINK
from fleetsense.monitor.watchdog.messages import BaseHealth, DiskUse
from fleetsense.view.summary import as_table, counted


def live_base(base: BaseHealth | None, origin: float) -> dict[str, Any] | None:
    if base is None:
        return None
    return {
        "hasSink": base.failure_of(SINK) is None,
        "processes": [
            {"name": each.process, "health": each.condition.value, "restarts": each.restarts}
            for each in base.processes
        ],
        "incidents": [
            {"time": max(0.0, each.since - origin), "text": each.text} for each in base.incidents
        ],
        "note": " ".join(_notes(base)),
    }


def needs_a_look(base: BaseHealth) -> bool:
    return bool(base.incidents or base.unsent or any(each.restarts for each in base.processes))


def base_status(base: BaseHealth) -> str:
    rows = [
        [each.process, each.condition.value, f"{each.silence:.0f}", str(each.restarts)]
        for each in base.processes
    ]
    parts = [as_table([["Process", "Health", "Silent (s)", "Restarts"], *rows])]
    if base.incidents:
        rows = [[f"{max(0.0, base.time - each.since):.0f}", each.text] for each in base.incidents]
        parts.append(as_table([["Age (s)", "Incident"], *rows]))
    return "\n\n".join(filter(None, [*parts, "\n".join(_notes(base))]))


def _notes(base: BaseHealth) -> list[str]:
    unsent = f"The webhook has yet to take {counted(base.unsent, 'notice')}."
    return [*([_room(base.disk)] if base.disk.size else []), *([unsent] if base.unsent else [])]


def _room(disk: DiskUse) -> str:
    records = f"; the records take {disk.records / 1e6:,.1f} MB" if disk.records else ""
    return f"The disk has {disk.free / 1e9:,.1f} of {disk.size / 1e9:,.1f} GB free{records}."
