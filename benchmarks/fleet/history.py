"""What a dispatcher costs after few events and after many."""

import json
import tempfile
import time
from pathlib import Path

from harness import Bench

from fleetsense.core.protocol import Stage
from fleetsense.dispatch.messages import Progress
from fleetsense.fleet import builders
from fleetsense.record.journal import Journal
from fleetsense.scenario import Scenario, load_scenario

SECONDS_APART = 30.0
"""So that the journal keeps 2,880 events for the day of `records.keep`."""
HISTORIES = (6_000, 30_000)
ROUNDS = 200


def start(scenario: Scenario, journal: Journal, now: float):
    server = builders.dispatcher(scenario)
    server.resume(journal.current(), journal.save, now, journal)
    return server


def cost_of_a_round(server, now: float) -> float:
    """An event is raised, planned for one idle robot, and cancelled."""
    costs = []
    for _ in range(ROUNDS):
        now += SECONDS_APART
        began = time.process_time()
        event = server.raise_event("", (4.0, 3.0), 0.0, now)
        number = server._robots["robot1"].order_number
        report = Progress(
            "robot1", "robot1", int(now * 1000), (1.0, 1.0), 5e4, number, "", Stage.IDLE, 0.0
        )
        server.receive(report, now)
        server.wake(now)
        assert server.events[event.id].robot
        server.cancel(event.id, now)
        costs.append(time.process_time() - began)
    return sorted(costs)[ROUNDS // 2]


def cost_of_a_restart(scenario: Scenario, journal: Journal, now: float) -> float:
    began = time.process_time()
    start(scenario, journal, now)
    return time.process_time() - began


def history(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as folder:
        keys = {"field": {"size": [6, 4]}, "robots": {"poses": [[1, 1]]}}
        (path := Path(folder, "history.yaml")).write_text(json.dumps(keys))
        scenario = load_scenario(path)
    journal, rows, count = Journal(None), [], 0
    for size in HISTORIES:
        server = start(scenario, journal, count * SECONDS_APART)
        for now in (number * SECONDS_APART for number in range(count, size - ROUNDS)):
            server.cancel(server.raise_event("", (4.0, 3.0), 0.0, now).id, now)
            server.flush()
        a_round, count = cost_of_a_round(server, (size - ROUNDS) * SECONDS_APART), size
        restart = min(cost_of_a_restart(scenario, journal, size * SECONDS_APART) for _ in range(9))
        rows.append([size, len(server.events), len(journal.events()), 1e3 * a_round, 1e3 * restart])
    header = ["Events", "In memory", "In the journal", "ms for a round", "ms for a restart"]
    bench.table("A dispatcher's history", header, rows)
