"""`fleetsense captures`. The docstring is the command's help."""

import argparse
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from fleetsense.captures.messages import Capture
from fleetsense.captures.store import all_pages
from fleetsense.client import FleetClient
from fleetsense.core.errors import InputError
from fleetsense.record.capture_file import CaptureFile
from fleetsense.record.capture_folder import CaptureFolder
from fleetsense.record.folder import CAPTURE_FILES, CAPTURES
from fleetsense.view.summary import counted


def captures(
    out: Path, event_id: str, store: Path | None, domain: int | None, timeout: float
) -> int:
    """Export what the robots have brought back from events."""
    for path in (out / CAPTURES, out / CAPTURE_FILES):
        if path.exists():
            raise InputError(f"{path}: is in the way; move it, or choose another folder")
    if store is None:
        with FleetClient(domain, timeout) as fleet:
            _write(fleet.captures(event_id), out)
    elif not store.is_file():
        raise InputError(f"{store}: there is no such file; the collector's log names its store")
    else:
        with closing(CaptureFile(store)) as file:
            _write(all_pages(lambda after: file.page(event_id, after)), out)
    return 0


def add_arguments(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument(
        "--out", metavar="DIR", type=Path, required=True, help="the folder for the files"
    )
    parser.add_argument(
        "--event", dest="event_id", metavar="ID", default="", help="only this event's"
    )
    parser.add_argument(
        "--store", metavar="FILE", type=Path, help="read this store, and no running fleet"
    )
    return parser


def _write(found: Iterable[Capture], out: Path) -> None:
    folder = CaptureFolder(out)
    try:
        out.mkdir(parents=True, exist_ok=True)
        for capture in found:
            folder.add(capture)
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}); choose another") from error
    listed = f", listed in {out / CAPTURES}" if folder.count else ""
    print(f"{counted(folder.count, 'capture')}{listed}.")
