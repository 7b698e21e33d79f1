"""What the collector needs of its store. `record.capture_file` keeps one on disk."""

from collections.abc import Callable, Iterator
from typing import Protocol

from fleetsense.captures.messages import Capture


class CaptureStore(Protocol):
    """A capture is known by its event, name, robot and time. A failure raises `FleetError`."""

    def ask(self, event_id: str, names: tuple[str, ...]) -> None: ...

    def asked(self, event_id: str) -> tuple[str, ...]: ...

    def count_asked(self) -> int: ...

    def add(self, capture: Capture) -> None: ...

    def has(self, header: Capture) -> bool: ...

    def headers(self, event_id: str) -> list[Capture]:
        """The event's captures, without their data."""

    def with_data(self, header: Capture) -> Capture:
        """Unchanged if it is not stored."""


def all_pages(page: Callable[[int], tuple[list[Capture], int]]) -> Iterator[Capture]:
    """`page` takes where to go on, and gives some captures and where to go on after them."""
    captures, after = page(0)
    while captures:
        yield from captures
        captures, after = page(after)
