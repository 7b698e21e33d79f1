"""Bags as robots leave them. Each must give the true tracks, as far as its data goes."""

import json
import shutil
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
import zstandard
from mcap.writer import CompressionType, IndexType
from mcap.writer import Writer as McapWriter
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from support import Track

from fleetsense import InputError
from fleetsense.cli.main import main
from fleetsense.record.bag_reader import read_bag
from fleetsense.study.odometry import read_tracks
from fleetsense.study.odometry_topics import robots_by_topic

TYPES, ODOMETRY = get_typestore(Stores.ROS2_JAZZY), "nav_msgs/msg/Odometry"
TODAY, COUNT = 1_741_079_700 * 10**9, 360
TIMES = np.arange(COUNT) / 10
TRUE = {"a": np.column_stack([1 + 0.2 * TIMES, 2 + 0 * TIMES]), "b": np.outer(TIMES, [0, -0.1]) - 3}


def odometry(time, x, y):
    head = struct.pack("<iI", *divmod(time, 10**9)) + 2 * b"\1\0\0\0\0\0\0\0"
    return b"\0\1\0\0" + head + struct.pack("<7d", x, y, 0, 0, 0, 0, 1) + bytes(8 * 78)


def messages(places=TRUE, clock=lambda step: TODAY, stamps_too=False):
    """The topic, the time and the content of each."""
    return [
        (f"/{name}/odom", time, odometry(time if stamps_too else step * 10**8, *xy[step]))
        for step in range(COUNT)
        for name, xy in places.items()
        for time in [clock(step) + step * 10**8]
    ]


def write_mcap(path, entries, packing=CompressionType.NONE, kinds=None, **options):
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        writer, channels = McapWriter(file, compression=packing, **options), {}
        writer.start("ros2")
        for topic, time, data in entries:
            if topic not in channels:
                kind = (kinds or {}).get(topic, ODOMETRY)
                schema = writer.register_schema(kind, "ros2msg", b"no definition {")
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            writer.add_message(channels[topic], time, data, time)
        writer.finish()
    return path


def write_bag(folder, entries, plugin=StoragePlugin.SQLITE3, mode=None):
    writer = Writer(folder, version=9, storage_plugin=plugin)
    if mode:
        writer.set_compression(mode, CompressionFormat.ZSTD)
    with writer:
        topics = {topic for topic, _, _ in entries}
        connections = {t: writer.add_connection(t, ODOMETRY, typestore=TYPES) for t in topics}
        for topic, time, data in entries:
            writer.write(connections[topic], time, data)
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def read(path):
    """The tracks and the warnings. The bag must be left as it was."""
    folder, warnings = path if path.is_dir() else path.parent, []
    before = contents(folder)
    with read_bag(path, warnings.append) as bag:
        tracks = read_tracks(bag)
    assert contents(folder) == before
    return tracks, "\n".join(warnings)


def assert_true(tracks, least=COUNT, within=1e-6):
    assert sorted(tracks) == ["a", "b"]
    for name, track in tracks.items():
        steps = np.rint(10 * track.times).astype(int)
        assert len(steps) >= least
        assert track.times == pytest.approx(TIMES[steps], abs=1e-5)
        assert track.poses[:, :2] == pytest.approx(TRUE[name][steps], abs=within)


@pytest.mark.parametrize("plugin", StoragePlugin)
@pytest.mark.parametrize("mode", [None, CompressionMode.FILE, CompressionMode.MESSAGE])
def test_a_bag_needs_no_metadata(tmp_path, plugin, mode):
    bag = write_bag(tmp_path / "bag", messages(), plugin, mode)
    text = (bag / "metadata.yaml").read_text()
    unnamed = text.replace(f"storage_identifier: {plugin.name.lower()}", "storage_identifier: ''")
    assert unnamed != text
    for metadata, warning in (text, ""), (unnamed, ""), ("", "cannot be read"), (None, "missing"):
        (bag / "metadata.yaml").unlink()
        if metadata is not None:
            (bag / "metadata.yaml").write_text(metadata)
        tracks, warnings = read(bag)
        assert_true(tracks)
        assert warning in warnings if warning else not warnings


def test_many_files_are_read_in_the_order_of_their_numbers(tmp_path):
    for number in range(12):
        write_mcap(tmp_path / f"run_2_{number}.mcap", messages()[60 * number :][:60])
    (tmp_path / "run_2_12.mcap").write_bytes(bytes(4096))
    tracks, warnings = read(tmp_path)
    assert_true(tracks)
    assert "run_2_12.mcap: is empty" in warnings
    (tmp_path / "run_2_5.mcap").unlink()
    assert "lacks a file between numbers 0 and 12" in read(tmp_path)[1]
    write_mcap(tmp_path / "other_0.mcap", messages()[:2])
    with pytest.raises(InputError, match="holds several recordings"):
        read(tmp_path)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("chunk", [None, 5000, 2**20])
def test_a_cut_file_gives_every_whole_message_and_no_other(tmp_path, seed, chunk):
    entries, rng = messages(), np.random.default_rng(seed)
    options = {"use_chunking": bool(chunk), "chunk_size": chunk or 1, "enable_crcs": seed < 5}
    path = write_mcap(tmp_path / "b.mcap", entries, index_types=IndexType.NONE, **options)
    cut = path.read_bytes()[: rng.integers(5000, 500_000)]
    whole, at = [], 0
    for _, _, data in entries:
        if (at := cut.find(data[:48], at)) < 0 or at + len(data) > len(cut):
            break
        whole.append(data)
    path.write_bytes(cut + bytes(seed % 2 * int(rng.integers(1, 10**6))))
    warnings = []
    with read_bag(path, warnings.append) as bag:
        found = [data for _, _, data in bag.raw(bag.topics)]
    # Zeros at a message's end cannot be told from those that follow the cut.
    assert found in (whole, whole[:-1])
    assert "b.mcap: is cut off" in warnings[0]


@pytest.mark.parametrize("packing", [CompressionType.ZSTD, CompressionType.LZ4])
@pytest.mark.parametrize("zeros", [0, 50_000])
def test_a_cut_compressed_chunk_gives_its_whole_blocks(tmp_path, packing, zeros):
    path = write_mcap(tmp_path / "b.mcap", messages(), packing, index_types=IndexType.NONE)
    path.write_bytes(path.read_bytes()[: int(0.7 * path.stat().st_size)] + bytes(zeros))
    assert_true(read(path)[0], least=COUNT / 3)


def test_a_chunk_that_fails_its_checksum_is_left_out(tmp_path):
    entries = messages()
    path = write_mcap(tmp_path / "b.mcap", entries, chunk_size=10_000)
    path.write_bytes(path.read_bytes().replace(entries[300][2], odometry(0, 4.1, 2.1)))
    tracks, warnings = read(path)
    assert_true(tracks, least=COUNT - 10)
    assert "that is damaged" in warnings


def test_a_cut_sqlite_file_gives_what_it_has(tmp_path):
    (path,) = write_bag(tmp_path / "bag", messages()).glob("*.db3")
    path.write_bytes(path.read_bytes()[: int(0.7 * path.stat().st_size)])
    tracks, warnings = read(path.parent)
    assert_true(tracks, least=0.6 * COUNT)
    assert "is cut off or damaged" in warnings


def test_the_messages_in_sqlites_journal_count(tmp_path):
    (path,) = write_bag(tmp_path / "live", messages()[:10]).glob("*.db3")
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        insert = "INSERT INTO messages SELECT NULL, id, ?2, ?3 FROM topics WHERE name = ?1"
        with database:
            database.executemany(insert, messages()[10:])
        shutil.copytree(tmp_path / "live", tmp_path / "dead")
    assert_true(read(tmp_path / "dead")[0])


def test_unknown_types_and_spoilt_messages_are_passed_over(tmp_path):
    kinds = {"/a/reset/_service_event": "std_srvs/srv/Trigger_Event", "/own": "acme/msg/Own"}
    extra = [(topic, TODAY, b"\0\1\0\0junk") for topic in (*kinds, "/a/odom")]
    tracks, warnings = read(write_mcap(tmp_path / "b.mcap", extra + messages(), kinds=kinds))
    assert_true(tracks)
    assert warnings.endswith("/a/odom: skipped 1 messages that cannot be decoded")


def test_a_bag_written_topic_by_topic_is_given_in_order_of_time(tmp_path):
    path = write_mcap(tmp_path / "b.mcap", sorted(messages()), chunk_size=5000)
    with read_bag(path) as bag:
        assert [data for _, _, data in bag.raw(bag.topics)] == [data for _, _, data in messages()]
    tracks, warnings = read(path)
    assert_true(tracks)
    assert not warnings


@pytest.mark.parametrize(
    ("topics", "robots"),
    [
        ("/a/odom /a/diffdrive_controller/odom /b/odom", {"/a/odom": "a", "/b/odom": "b"}),
        ("/odom /diffdrive_controller/odom /odometry/filtered", {"/odom": "robot"}),
        ("/a/diff_cont/odom /a/zed/zed_node/odom", {"/a/diff_cont/odom": "a"}),
        ("/a/odom /a/anything/odom", {"/a/odom": "a"}),
        ("/odom /camera_bot/odom", {"/odom": "robot", "/camera_bot/odom": "camera_bot"}),
        ("/tb1_odom /tb2_odom", {"/tb1_odom": "tb1", "/tb2_odom": "tb2"}),
        ("/a_b/odom /a/b/odom", {"/a_b/odom": "a_b", "/a/b/odom": "a_b_2"}),
    ],
)
def test_each_robot_is_followed_by_one_topic(topics, robots):
    warnings = []
    assert robots_by_topic(topics.split(), warnings.append) == robots
    assert all(topic in "".join(warnings) for topic in set(topics.split()) - set(robots))


@pytest.mark.parametrize(
    ("clock", "stamps_too"),
    [
        (lambda step: TODAY * (step >= 200), False),
        (lambda step: TODAY * (step >= 200), True),
        (lambda step: TODAY * (step != 200), False),
        (lambda step: TODAY + 3600 * 10**9 * (step >= 200), False),
        (lambda step: TODAY - 10**10 * (step >= 200), True),
        (lambda step: TODAY * (step < 200), True),
    ],
    ids=["1970", "1970 in stamps", "stray", "an hour on", "back", "back to 1970"],
)
def test_a_clock_that_is_set_on_the_way_is_mended(tmp_path, clock, stamps_too):
    tracks, warnings = read(write_mcap(tmp_path / "b.mcap", messages(TRUE, clock, stamps_too)))
    assert_true(tracks)
    assert "clock" in warnings or "stray times" in warnings


def test_a_real_silence_stays(tmp_path):
    entries = messages(TRUE, lambda step: TODAY + 600 * 10**9 * (step >= 200), stamps_too=True)
    tracks, warnings = read(write_mcap(tmp_path / "b.mcap", entries))
    assert (tracks["a"].times[-1], warnings) == (pytest.approx(635.9), "")


@pytest.mark.parametrize(
    ("steps", "offset"),
    [([0, 1], 1e30), ([0, 1, 2], 40), ([200], 500), ([359], 5), ([7, 90, 91], np.nan)],
)
def test_wild_poses_are_left_out(tmp_path, steps, offset):
    places = TRUE | {"a": TRUE["a"] + np.where(np.isin(range(COUNT), steps), offset, 0)[:, None]}
    tracks, warnings = read(write_mcap(tmp_path / "b.mcap", messages(places)))
    assert_true(tracks, least=COUNT - len(steps))
    assert f"/a/odom: left out {len(steps)} wild poses" in warnings


@pytest.mark.parametrize("stretch", [slice(200, None), slice(100, 150)])
def test_after_a_lasting_leap_the_track_goes_on_where_it_was(tmp_path, stretch):
    leaping = TRUE["a"].copy()
    leaping[stretch] -= 30
    tracks, warnings = read(write_mcap(tmp_path / "b.mcap", messages(TRUE | {"a": leaping})))
    assert_true(tracks, within=0.021)
    assert "leaps for good" in warnings


def test_a_fast_vehicle_is_not_wild(tmp_path):
    tracks, warnings = read(write_mcap(tmp_path / "b.mcap", messages({"car": 150 * TRUE["a"]})))
    assert (len(tracks["car"].times), warnings) == (COUNT, "")


def test_a_bag_with_every_fault_replays_to_the_true_distance(tmp_path, capsys):
    wild = TRUE["a"].copy()
    wild[100] += 500
    entries = messages(TRUE | {"a": wild}, lambda step: TODAY * (step >= 200))
    entries += [(t.replace("/odom", "/diffdrive_controller/odom"), *rest) for t, *rest in entries]
    path = write_mcap(tmp_path / "bag" / "b_0.mcap", sorted(entries, key=lambda entry: entry[1]))
    path.write_bytes(path.read_bytes()[: int(0.7 * path.stat().st_size)] + bytes(999))
    assert main(["replay", str(path.parent), "--out", str(tmp_path / "out")]) == 0
    track, summary = (
        Track(tmp_path / "out"),
        json.loads((tmp_path / "out/summary.json").read_text()),
    )
    assert 24 < summary["time"] < 27
    assert summary["distance"] == pytest.approx(0.3 * summary["time"], abs=0.03)
    assert track.of("a") == pytest.approx(TRUE["a"][: len(track.time)], abs=0.021)
    assert capsys.readouterr().err.count("warning: ") == 6
    assert main(["replay", str(path.parent), "--out", str(path.parent / "out")]) == 2


def chunks_of(content, count):
    packed = zstandard.compress(content, 1)
    body = struct.pack("<QQQII4sQ", 0, 0, len(content), 0, 4, b"zstd", len(packed)) + packed
    return b"\x89MCAP0\r\n" + (struct.pack("<BQ", 6, len(body)) + body) * count + b"\x0f" * 20


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: chunks_of(bytes(2**28 + 1), 1), "a chunk or a message of more than 256 MB"),
        (lambda: chunks_of(bytes(2**24), 100), "unpacks to more than 1,0"),
        (lambda: chunks_of((b"\x80" + bytes(8)) * 2**21, 1), "unpacks to more than .* messages"),
        (lambda: zstandard.compress(bytes(2**24), 1) * 100, "unpacks to more than 1,0"),
    ],
    ids=["chunk", "chunks", "records", "file"],
)
def test_a_small_bag_that_unpacks_to_a_huge_one_is_refused(tmp_path, make, message):
    (tmp_path / "b.mcap").write_bytes(make())
    with pytest.raises(InputError, match=message):
        read(tmp_path / "b.mcap")


def test_a_small_bag_that_would_make_a_huge_track_is_refused(tmp_path, capsys):
    entries = [("/odom", step * 61 * 10**9, odometry(0, 0, 0)) for step in range(17_000)]
    path = write_mcap(tmp_path / "b.mcap", entries, CompressionType.ZSTD)
    assert main(["replay", str(path), "--out", str(tmp_path / "out")]) == 2
    assert "would pass 10,000,000 poses" in capsys.readouterr().err


def test_an_sqlite_row_that_claims_gigabytes_is_damage(tmp_path):
    path = tmp_path / "b.db3"
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            """PRAGMA page_size = 512;
            CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format);
            CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data)"""
        )
    data = bytearray(path.read_bytes())
    # The schema's first row begins with its length.
    (row,) = struct.unpack_from(">H", data, 108)
    data[row : row + 12] = b"\xff" * 12
    path.write_bytes(data)
    with pytest.raises(InputError, match=r"cannot be read.*a row is too long"):
        read(path)
