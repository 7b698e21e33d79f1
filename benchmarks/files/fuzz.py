"""Coverage-guided fuzzing of the readers: any input must be read or refused with `InputError`.

    pip install atheris
    python benchmarks/files/fuzz.py table -max_total_time=600

Further flags go to libFuzzer. It leaves an input that fails in the current folder.
"""

import datetime as dt
import io
import sqlite3
import sys
import tempfile
import zipfile
from contextlib import closing, suppress
from pathlib import Path

import atheris
import numpy as np
from mcap.writer import CompressionType, IndexType, Writer

with atheris.instrument_imports(include=["fleetsense"]):
    from fleetsense import Field, InputError
    from fleetsense.core.yaml_file import YamlFile
    from fleetsense.record.bag_reader import read_bag
    from fleetsense.scenario.events import written_events
    from fleetsense.scenario.schema import SCHEMA
    from fleetsense.study.odometry import read_tracks

ODOMETRY = "nav_msgs/msg/Odometry"
STANDING = b"\0\1\0\0" + bytes(8) + 2 * b"\1\0\0\0\0\0\0\0" + bytes(8 * (7 + 36 + 6 + 36))
PARTING = b"\n--\n"


def reader_of_events(folder: Path):
    (folder / "t").touch()
    (folder / "s.yaml").write_text("field: {size: [9, 9]}\nrobots: {count: 1}\nevents: {file: t}")
    file = YamlFile(folder / "s.yaml", SCHEMA)

    def read(data: bytes) -> None:
        (folder / "t").write_bytes(data)
        file.warnings.clear()
        assert all(0 <= event.time <= 1e8 for event in written_events(file))

    return read


def table(folder: Path):
    seeds = [
        'Log\nid,time (min),x [cm],y,stay\n#1,0.5,"2,5",1 m,1:00:00\n# note\n',
        "# time x y\n1.741e9 2 3\n1741079730 2 3\n",
        "id    time                 x  y\na b   2025-03-04 09:15:00  1  2\n",
        "date;time;x;y\n;hh:mm;m;m\n13/03/25;9:15 PM;1,5;2\n",
        "t|x|y\nTue, 4 Mar 2025 09:15:00 +0100|1|2\n20250304T091500Z|1|2\n",
        "time (mm:ss)\tx\ty\tdeadline\n1:30\t1\t2\t1 day, 0:00:01\nPT1M\t1\t2\t5 s\n",
    ]
    return reader_of_events(folder), [seed.encode() for seed in seeds]


def workbook(folder: Path):
    """The sheet's XML is what changes; a changed archive would only fail its checksum."""
    import openpyxl

    book, saved, sheet = openpyxl.Workbook(), io.BytesIO(), "xl/worksheets/sheet1.xml"
    book.active.append(["time", "x", "y", "stay", "note"])
    book.active.append([dt.datetime(2025, 3, 4), 1.5, 2, dt.timedelta(hours=30), "=1+1"])
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    read_events = reader_of_events(folder)

    def read(data: bytes) -> None:
        with zipfile.ZipFile(changed := io.BytesIO(), "w") as archive:
            for name, part in (parts | {sheet: data}).items():
                archive.writestr(name, part)
        read_events(data if data.startswith(b"PK") else changed.getvalue())

    return read, [parts[sheet], saved.getvalue()]


def nav2_map(folder: Path):
    def read(data: bytes) -> None:
        keys, _, picture = data.partition(PARTING)
        (folder / "m.yaml").write_bytes(keys)
        (folder / "m.pgm").write_bytes(picture)
        assert Field.from_map(folder / "m.yaml").area >= 0

    keys = b"image: C:\\m.pgm\nresolution: 0,5\norigin: [0, 1, -nan]\nnegate: 0\nmode: scale\n"
    keys += b"free_thresh: 0.2\noccupied_thresh: 0.6"
    return read, [
        keys + PARTING + picture for picture in (b"P5 2 2 255 \xfe\0\xcd\xfe", b"P2 1 1 9 9")
    ]


def bag(folder: Path, suffix: str, seeds: list[bytes]):
    def read(data: bytes) -> None:
        (folder / f"b.{suffix}").write_bytes(data)
        with read_bag(folder / f"b.{suffix}") as opened:
            sum(1 for _ in opened.raw(opened.topics))
            for track in read_tracks(opened).values():
                assert np.isfinite(track.poses).all()
                assert (np.diff(track.times) >= 0).all()

    return read, seeds


def mcap(folder: Path):
    seeds = []
    for packing in (None, *CompressionType):
        options = {"use_chunking": packing is not None, "index_types": IndexType.NONE}
        writer = Writer(file := io.BytesIO(), compression=packing, enable_crcs=False, **options)
        writer.start()
        schema = writer.register_schema(ODOMETRY, "ros2msg", b"")
        channel = writer.register_channel("/odom", "cdr", schema, {"offered_qos_profiles": ""})
        for time in range(4):
            writer.add_message(channel, time, STANDING, time)
        writer.finish()
        seeds.append(file.getvalue())
    return bag(folder, "mcap", seeds)


def sqlite(folder: Path):
    with closing(sqlite3.connect(folder / "seed")) as database, database:
        database.executescript(
            f"""PRAGMA page_size = 512;
            CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format);
            CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);
            INSERT INTO topics VALUES (1, '/odom', '{ODOMETRY}', 'cdr');"""
        )
        for time in range(4):
            database.execute("INSERT INTO messages VALUES (NULL, 1, ?, ?)", (time, STANDING))
    return bag(folder, "db3", [(folder / "seed").read_bytes()])


TARGETS = {target.__name__: target for target in (table, workbook, nav2_map, mcap, sqlite)}


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
        sys.exit(f"name one of: {', '.join(TARGETS)}")
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as corpus:
        read, seeds = TARGETS[sys.argv[1]](Path(folder))
        for number, seed in enumerate(seeds):
            Path(corpus, str(number)).write_bytes(seed)

        def attempt(data: bytes) -> None:
            with suppress(InputError):
                read(data)

        limits = ["-seed=1", "-timeout=30", "-rss_limit_mb=1500"]
        atheris.Setup([sys.argv[0], *limits, *sys.argv[2:], corpus], attempt)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
