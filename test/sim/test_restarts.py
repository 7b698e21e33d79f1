"""A process that starts again hears of the fleet, and of its own robot, in any order."""

import math
from collections import defaultdict

import pytest
from support import at

from fleetsense.core.protocol import TIME_SLACK

GRID = {"sensors": {"positions": [[1, 1], [5, 3]], "range": 4}, "dispatch": {"algorithm": "gridsd"}}
FLEETS = {name: {"deploy": {"algorithm": name}} for name in ("scout", "deed", "crmc", "srmc")}
HEARD_FROM, HEARD_UNTIL, END = 3, 12, 40


def hosts_and_protocols(mission):
    for host in mission.network.hosts.values():
        yield from (((host.name, n), protocol) for n, protocol in enumerate(host.protocols))


def record_inputs(mission):
    """What each protocol is handed, by tenths of a second."""
    tapes = {}
    for key, protocol in hosts_and_protocols(mission):
        tape = tapes[key] = defaultdict(list)

        def receive(message, now, tape=tape, receive=protocol.receive):
            if now >= HEARD_FROM:
                tape[math.floor(now * 10)].append(message)
            return receive(message, now)

        protocol.receive = receive
    mission.run_to(HEARD_UNTIL)
    return tapes


@pytest.mark.parametrize("keys", [*FLEETS.values(), GRID], ids=[*FLEETS, "gridsd"])
def test_a_protocol_goes_on_without_any_one_kind_of_message_and_then_alone(simulate, keys):
    keys = keys | {"events": [at(4, 5, 3)], "radio": {"range": 6}}
    tapes = record_inputs(simulate(**keys))
    kinds = {type(m) for tape in tapes.values() for messages in tape.values() for m in messages}
    assert len(kinds) > 5
    for withheld in kinds:
        for key, protocol in hosts_and_protocols(simulate(**keys)):
            for step in range(HEARD_FROM * 10, END * 10):
                now = step / 10
                for message in tapes[key][step]:
                    if not isinstance(message, withheld):
                        protocol.receive(message, now)
                if protocol.next_wake <= now + TIME_SLACK:
                    protocol.wake(now)
            assert protocol.next_wake >= now, (key, withheld)
