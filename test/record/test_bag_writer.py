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
