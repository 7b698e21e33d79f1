"""Shows how far long work has come, once it has proved to be long."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")

PATIENCE = 2.0
"""Seconds of CPU before progress is first shown, and between plain lines."""
_shown = False


def show_progress() -> None:
    """For the command line. A library keeps quiet."""
    global _shown
    _shown = True


def with_progress(items: Iterable[T], task: str, total: int | None = None) -> Iterator[T]:
    """A bar on a terminal's standard error, and plain lines elsewhere."""
    if not _shown:
        yield from items
    elif sys.stderr.isatty():
        with closing(tqdm(items, task, total, leave=False, delay=PATIENCE / 2)) as bar:
            yield from bar
    else:
        due, stride = time.process_time() + PATIENCE, 1 + (total or 10**6) // 1000
        for done, item in enumerate(items):
            if done % stride == 0 and time.process_time() > due:
                due = time.process_time() + PATIENCE
                share = f"{min(done / total, 1):.0%}" if total else f"{done:,} so far"
                with suppress(OSError):
                    print(f"{task}: {share}", file=sys.stderr, flush=True)
            yield item
