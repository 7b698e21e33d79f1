"""Measures the disks that the base writes to."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def least_room(paths: Iterable[Path]) -> tuple[int, int]:
    """The free bytes and the size of the fullest of their disks; zeros if none can be measured."""
    found = []
    for path in map(Path.absolute, paths):
        with suppress(OSError):
            usage = shutil.disk_usage(next(p for p in (path, *path.parents) if p.exists()))
            found.append((usage.free, usage.total))
    return min(found, default=(0, 0))


def folder_size(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            # Old records are deleted meanwhile.
            with suppress(OSError):
                total += Path(parent, name).lstat().st_size
    return total
