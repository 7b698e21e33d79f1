"""Our bags, read by the libraries that others read them with."""

import pytest
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader

from fleetsense.record.bag_writer import BagTopic, BagType, BagWriter

HASH = "RIHS01_d55c98bc270d2487c48fbc050e94481a2834d2372e7c5ecf5e44e1c1e3af8761"
BYTE = BagType("mine/msg/Level", "uint8 level  # Größe", HASH)


@pytest.mark.parametrize("is_closed", [True, False])
def test_a_bag_is_whole_whether_or_not_it_was_closed(tmp_path, is_closed):
    topics = dict.fromkeys(["/a", "/b", "/silent"], BagTopic(BYTE, 10, True, False))
    bag = BagWriter(tmp_path / "bag", topics)
    for time, topic in enumerate(["/a", "/b", "/a"], 1):
        bag.write(topic, time, bytes([0, 1, 0, 0, time]))
    bag.close() if is_closed else bag.save()
    with (tmp_path / "bag" / "bag_0.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        assert [channel.topic for _, channel, _ in reader.iter_messages()] == ["/a", "/b", "/a"]
        if is_closed:
            totals = reader.get_summary().statistics
            assert totals.channel_message_counts == {1: 2, 2: 1}
            assert (totals.message_start_time, totals.message_end_time) == (1e9, 3e9)
    with AnyReader([tmp_path / "bag"]) as reader:
        levels = [reader.deserialize(data, BYTE.name).level for _, _, data in reader.messages()]
    assert levels == [1, 2, 3]
    if not is_closed:
        bag.close()


@pytest.mark.parametrize("torn", [b"\x05\xff\x00", bytes(9000)], ids=["half a record", "zeros"])
def test_a_bag_that_is_split_resumed_and_pruned_is_one_rosbag2(tmp_path, torn):
    folder, topic = tmp_path / "bag", BagTopic(BYTE, 10, True, False)
    bag = BagWriter(folder, {"/a": topic, "/map": topic})
    bag.write("/map", 0, bytes([0, 1, 0, 0, 99]), in_each_file=True)
    for level in (1, 2, 3):
        bag.write("/a", level, bytes([0, 1, 0, 0, level]))
        bag.split() if level < 3 else bag.save()
    cut = (folder / "bag_2.mcap").read_bytes()[: bag.size] + torn
    bag.close()
    (folder / "bag_2.mcap").write_bytes(cut)
    (folder / "bag_3.mcap").touch()
    (folder / "metadata.yaml").write_bytes(b"")

    bag = BagWriter(folder, {"/a": topic})
    bag.remove(next(iter(bag.closed_files())))
    bag.add_topic("/joined", topic)
    bag.write("/joined", 60, bytes([0, 1, 0, 0, 4]))
    bag.close()
    with AnyReader([folder]) as reader:
        levels = [reader.deserialize(data, BYTE.name).level for _, _, data in reader.messages()]
        counts = {name: about.msgcount for name, about in reader.topics.items()}
        assert (reader.start_time, reader.end_time - 1) == (1e9, 60e9)
    assert levels == [99, 2, 99, 3, 4]
    assert counts == {"/a": 2, "/map": 2, "/joined": 1}
    for path in folder.glob("*.mcap"):
        with path.open("rb") as file:
            assert make_reader(file, validate_crcs=True).get_summary().statistics.message_count
