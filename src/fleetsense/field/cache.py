"""Keeps what is costly to work out from a large map, so that one process does it for all."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

_VERSION = 1
"""Raise it when a cached result would come out differently."""
_MOST_ENTRIES = 32
_DIGEST_BYTES = 32


def cached(inputs: bytes, dtype: type, compute: Callable[[], NDArray[Any]]) -> NDArray[Any]:
    """A flat array. An entry that is damaged, or cannot be kept, is simply worked out again."""
    key = hashlib.sha256(f"{_VERSION} {shapely.geos_version} {sys.byteorder}".encode() + inputs)
    with ExitStack() as stack:
        try:
            path = _folder() / f"{key.hexdigest()}.bin"
            stack.enter_context(_alone_with(path))
            content = path.read_bytes()
        except (OSError, RuntimeError):
            return compute()
        digest, data = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        if hashlib.sha256(data).digest() == digest:
            return np.frombuffer(data, dtype)
        result = compute()
        with suppress(OSError):
            data = result.astype(dtype).tobytes()
            path.write_bytes(hashlib.sha256(data).digest() + data)
            by_age = sorted(path.parent.glob("*.bin"), key=lambda entry: entry.stat().st_mtime)
            for entry in by_age[:-_MOST_ENTRIES]:
                entry.unlink()
        return result


def _folder() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fleetsense")
    folder = Path(os.environ.get("FLEETSENSE_CACHE") or usual, "maps")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def _alone_with(path: Path) -> Iterator[None]:
    """Locks an entry, so that others wait for the result. The lock ends with its process."""
    with path.open("ab") as file:
        if sys.platform != "win32":
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        path.touch()
        yield
