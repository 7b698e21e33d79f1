"""`fleetsense readings`."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

from fleetsense.client import FleetClient
from fleetsense.core.errors import InputError
from fleetsense.measurements.messages import Reading
from fleetsense.record.folder import READINGS, ROTATED, spare_real_records
from fleetsense.record.readings_store import ReadingsStore
from fleetsense.record.readings_table import HEADER, rows_of


def readings(
    out: Path,
    quantity: str,
    store: Path | None,
    domain: int | None,
    timeout: float,
    overwrite: bool = False,
) -> int:
    """Export the readings of a running fleet, or of a store."""
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"{out}: cannot be written; name a file in a folder that exists")
    if out.is_file() and out.stat().st_size:
        with out.open("rb") as earlier:
            if earlier.read(len(HEADER)).rstrip() != HEADER.rstrip().encode():
                raise InputError(f"{out}: is in the way, and no table of readings; name another")
        if out.resolve().name == READINGS and not overwrite:
            # It may be the recording's own table, or a rotated one.
            folder = out.resolve().parent
            spare_real_records(folder.parents[1] if folder.parent.name == ROTATED else folder)
    if store is not None:
        count = _write(out, _stored(store, quantity.lower()))
    else:
        with FleetClient(domain, timeout) as fleet:
            count = _write(out, fleet.readings(quantity))
    print(f"Wrote {count:,} reading{'s' * (count != 1)} to {out}.")
    return 0


def _stored(path: Path, quantity: str) -> Iterator[Reading]:
    if not path.is_file() or not path.stat().st_size:
        raise InputError(f"{path}: is no store of readings; name one such as out/readings.sqlite")
    with closing(ReadingsStore(path)) as store:
        for page in store.latest(len(store)):
            yield from (each for each in page if quantity in ("", each.quantity))


def _write(out: Path, readings: Iterable[Reading]) -> int:
    """An export that breaks off leaves the earlier file as it was."""
    is_a_stream = out.exists() and not out.is_file()
    draft, count = out if is_a_stream else out.resolve().with_name(f".{out.name}.draft"), 0
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.write(HEADER)
            for reading in readings:
                file.write(rows_of([reading]))
                count += 1
        if not is_a_stream:
            draft.replace(out.resolve())
    finally:
        if not is_a_stream:
            draft.unlink(missing_ok=True)
    return count
