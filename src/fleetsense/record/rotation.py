"""Moves a mission's tables into `rotated/NUMBER`, so that a kill midway loses and repeats no row.

The checkpoint decides. Before it counts the new part, only drafts exist, and they are dropped.
After that, `finish` only renames, and can be run again.
"""

import shutil
from collections.abc import Mapping
from pathlib import Path

from fleetsense.record import folder as names
from fleetsense.record.folder import ROTATED, replace_file

_GROWING = (
    *(names.TRACK, names.HEALTH, names.MESSAGES, names.SENSORS, names.MISSIONS),
    *(names.PATROL, names.READINGS, names.CAPTURES),
)
_STAYS = "stays."


def prepare(folder: Path, number: int, split: Mapping[str, tuple[str, str]], durable: bool) -> None:
    """`split` has the text that goes and the text that stays, of tables whose rows change."""
    draft = _draft(folder, number)
    draft.mkdir(parents=True, exist_ok=True)
    for name, (goes, stays) in split.items():
        replace_file(draft / name, goes, durable)
        replace_file(draft / f"{_STAYS}{name}", stays, durable)


def finish(folder: Path, number: int) -> None:
    """`number` is the checkpoint's count of parts."""
    shutil.rmtree(_draft(folder, number + 1), ignore_errors=True)
    if not (draft := _draft(folder, number)).is_dir():
        return
    for name in _GROWING:
        if (folder / name).exists() and not (draft / name).exists():
            (folder / name).rename(draft / name)
    for path in draft.glob(f"{_STAYS}*"):
        path.replace(folder / path.name.removeprefix(_STAYS))
    draft.rename(draft.with_name(draft.name[1:]))


def _draft(folder: Path, number: int) -> Path:
    return folder / ROTATED / f".{number:04d}"
