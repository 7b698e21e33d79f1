"""`removed.csv`: what the disk budget has cost. The recorder and both stores add to it."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from fleetsense.record.folder import REMOVED, csv_text

_HEADER = "date,what,bytes,from,to\n"


def note_removal(
    folder: Path, what: str, size: int, span: tuple[float, float] | None = None
) -> str:
    """Returns the same in words, for the log. `span` counts from the mission's start."""
    date = datetime.now().astimezone().isoformat(timespec="seconds")
    times = [f"{time:.1f}" for time in span] if span else ["", ""]
    with suppress(OSError), (folder / REMOVED).open("a", encoding="utf-8", newline="") as file:
        file.write(_HEADER * (not file.tell()) + csv_text([[date, what, str(size), *times]]))
    stretch = f", from {times[0]} to {times[1]} s" if span else ""
    return f"records.budget: removed {what} ({size / 1e6:,.2f} MB{stretch})"
