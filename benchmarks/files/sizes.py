"""How reading grows with a file's length, and how files beyond the limits are refused."""

import datetime as dt
import struct
import tempfile
import time
import zipfile
from pathlib import Path

import openpyxl
import zstandard
from harness import Bench
from PIL import Image
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from files.cost import cost
from fleetsense import load_scenario
from fleetsense.cli.main import main

CAP = 2**30
MAP = "resolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\nfree_thresh: 0.196\noccupied_thresh: 0.65\n"


def scenario_of(table: Path) -> Path:
    text = f"field: {{size: [10, 6]}}\nrobots: {{count: 1}}\nevents: {{file: {table.name}}}"
    table.with_name("s.yaml").write_text(text)
    return table.with_name("s.yaml")


def rows(count: int):
    yield "id", "time", "x", "y"
    for n in range(count):
        yield f"#{n}", dt.datetime(2025, 3, 4) + dt.timedelta(seconds=n), 1 + n % 797 / 100, 2.5


def table(folder: Path, count: int):
    (folder / "t.csv").write_text("\n".join(",".join(map(str, row)) for row in rows(count)))
    return lambda: load_scenario(scenario_of(folder / "t.csv"))


def workbook(folder: Path, count: int):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows(count):
        sheet.append(row)
    book.save(folder / "t.xlsx")
    return lambda: load_scenario(scenario_of(folder / "t.xlsx"))


def bag(folder: Path, count: int, plugin: StoragePlugin):
    types, head = get_typestore(Stores.ROS2_JAZZY), b"\0\1" + bytes(10) + 2 * b"\1\0\0\0\0\0\0\0"
    with Writer(folder / "bag", version=9, storage_plugin=plugin) as writer:
        odom = writer.add_connection("/odom", "nav_msgs/msg/Odometry", typestore=types)
        for n in range(count):
            pose = struct.pack("<7d", abs(n % 2000 - 1000) / 100, 0, 0, 0, 0, 0, 1)
            writer.write(odom, n * 10**9 // 30, head + pose + bytes(8 * 78))
    return lambda: main(["replay", str(folder / "bag"), "--out", str(folder / "out")])


def scaling(bench: Bench) -> None:
    """In one process, so that starting up does not flatter the ratio."""
    kinds = {
        "Rows of a table": (table, 10_000),
        "Rows of a workbook": (workbook, 3000),
        "Messages in MCAP": (lambda *given: bag(*given, StoragePlugin.MCAP), 10_000),
        "Messages in SQLite": (lambda *given: bag(*given, StoragePlugin.SQLITE3), 10_000),
    }
    lines = []
    for title, (make, count) in kinds.items():
        seconds = []
        for size in (10, count, 10 * count):
            with tempfile.TemporaryDirectory() as folder:
                read, began = make(Path(folder), size), time.process_time()
                read()
                seconds.append(time.process_time() - began)
        _, few, many = seconds
        lines.append([title, f"{count:,}", f"{few:.2f}", f"{many:.2f}", f"{many / few:.1f}"])
    bench.table("Ten times as long", ["What", "n", "CPU s for n", "For 10 n", "Ratio"], lines)


def huge_map(folder: Path, side: int, mode: str = "1", speckled: bool = False) -> list:
    picture = Image.new(mode, (side, side), "white")
    if speckled:
        picture = Image.frombytes("1", (side, side), b"\xaa" * (side * side // 8))
    picture.save(folder / "m.png", compress_level=1)
    (folder / "m.yaml").write_text(f"image: m.png\n{MAP}")
    (folder / "s.yaml").write_text("field: {map: m.yaml}\nrobots: {count: 1}")
    return ["check", folder / "s.yaml"]


def huge_table(folder: Path) -> list:
    (folder / "t.csv").write_text("time,x,y\n" + "1,1,1\n" * 10**7)
    return ["check", scenario_of(folder / "t.csv")]


def huge_workbook(folder: Path, megabytes: int) -> list:
    with (
        zipfile.ZipFile(folder / "t.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        sheet.writelines([b"<row><c><v>1</v></c></row>" * 40_000] * megabytes)
    return ["check", scenario_of(folder / "t.xlsx")]


def huge_bag(folder: Path, claimed: int | None) -> list:
    """Eight GB of zeros: in a chunk that claims this size, or as a compressed file."""
    packed = zstandard.compress(bytes(2**26)) * 128
    if claimed is not None:
        body = struct.pack("<QQQII4sQ", 0, 0, claimed, 0, 4, b"zstd", len(packed)) + packed
        packed = b"\x89MCAP0\r\n" + struct.pack("<BQ", 6, len(body)) + body + b"\x0f" * 20
    (folder / "b.mcap").write_bytes(packed)
    return ["replay", folder / "b.mcap", "--out", folder / "out"]


def limits(bench: Bench) -> None:
    cases = {
        "A PNG of 20,000 pixels a side": lambda f: huge_map(f, 20_000),
        "A PNG of 12,000 a side, all speckle": lambda f: huge_map(f, 12_000, speckled=True),
        "A table of ten million rows": huge_table,
        "A workbook that unpacks to 1 GB": lambda f: huge_workbook(f, 1000),
        "A workbook of four million rows": lambda f: huge_workbook(f, 100),
        "An MCAP chunk of 8 GB": lambda f: huge_bag(f, 2**33),
        "The same, claiming 200 MB": lambda f: huge_bag(f, 200 * 2**20),
        "A bag's file that unpacks to 8 GB": lambda f: huge_bag(f, None),
    }
    lines = []
    for title, make in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            used = cost(*make(Path(folder)), cap=CAP)
            said = used.said.splitlines()[-1].replace(f"{folder}/", "")
        lines.append([title, used.code, f"{used.seconds:.1f}", f"{used.megabytes:.0f}", said])
    header = ["File", "Exit code", "CPU s", "MB", "Message"]
    bench.table("Beyond the limits, with 1 GB of address space", header, lines)
