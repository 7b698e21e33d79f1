from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest
from support import at, box, settle

from fleetsense import Field, make_dispatcher
from fleetsense.core.protocol import Stage
from fleetsense.dispatch.gridsd.grid import Grid
from fleetsense.dispatch.gridsd.head import Head
from fleetsense.dispatch.gridsd.messages import CellMessage, GridMail, HeadBeacon
from fleetsense.dispatch.gridsd.quorum import Quorum
from fleetsense.dispatch.gridsd.router import GridLayout, HeadRouter
from fleetsense.dispatch.messages import Progress, Status

GRID = {"algorithm": "gridsd", "alpha": 3, "beta": 1}
FIELD = {"size": [9, 6]}
TWO_A_CELL = [[x + dx, y] for x in (1.5, 4.5, 7.5) for y in (1.5, 4.5) for dx in (0, 1)]


def heads(mission):
    hosts = [host for host in mission.network.hosts.values() if host.alive]
    return [h.name for h in hosts for p in h.protocols if isinstance(p, Head) and p.head_since]


def visits(reports):
    """The distinct arrivals that robots reported for each event."""
    found = defaultdict(set)
    for report in reports:
        if report.stage is Stage.DONE:
            found[report.event_id].add((report.robot, report.done_at))
    return found


def test_the_thesis_example_of_a_search():
    """Figure 3.3: with beta 1 a search stops at a column with a robot, and passes empty ones."""
    grid = Grid((0, 0), 1, 4, 4)
    quorums, reached = {cell: Quorum(grid, cell) for cell in grid.cells}, []

    def deliver(messages):
        for message in messages:
            reached.append(grid.column_and_row(message.cell))
            deliver(quorums[message.cell].read(message, 0))

    robot = Progress("a", "a", 1, (0.5, 0.5), 1, 0, "", Stage.IDLE, 0)
    deliver(quorums[grid.cell(0, 0)].advertise([robot], 0))
    assert reached == [(0, 1), (0, 2), (0, 3)]
    reached.clear()
    asker = quorums[grid.cell(1, 2)]
    deliver(asker.search(1, 0))
    assert [cell for cell in reached if cell != (1, 2)] == [(0, 2), (2, 2), (3, 2)]
    assert asker.answered
    assert asker.found(0) == [robot]


def test_beta_limits_the_search_and_a_failed_one_widens():
    robots, event = [(45, 290), (105, 10), (440, 10)], [(10, 10)]

    def sent(beta, energy):
        dispatcher = make_dispatcher("gridsd", Field.rectangle(450, 300), 1.0, beta=beta)
        return dispatcher.plan(robots, energy, event).routes.index([0])

    assert [sent(1, 1e3), sent(3, 1e3), sent(1, [1, 1, 1e3])] == [0, 1, 2]


@pytest.mark.parametrize("seed", range(20))
def test_a_message_reaches_the_nearest_head_round_any_gap(seed):
    rng, grid = np.random.default_rng(seed), Grid((0, 0), 1, 7, 7)
    layout, places = GridLayout(grid, (0, 0), 1.5), {}
    column, row = 3, 3
    for _ in range(60):
        places[f"h{column}{row}"] = column + 0.5, row + 0.5
        column, row = np.clip(np.add(rng.integers(-1, 2, 2), (column, row)), 0, 6)
    routers = {name: HeadRouter(name, place, layout) for name, place in places.items()}
    for name, post in routers.items():
        for other, place in places.items():
            if other != name and np.linalg.norm(np.subtract(place, places[name])) <= 1.5:
                post.hear(HeadBeacon(other, place, 0), 0)
    for cell in grid.cells:
        start = str(rng.choice(list(routers)))
        mail = routers[start].route(GridMail(start, start, CellMessage(cell)))
        while mail.via != mail.sender:
            mail = routers[mail.via].route(mail)
        gaps = {n: np.linalg.norm(np.subtract(p, grid.centre(cell))) for n, p in places.items()}
        assert gaps[mail.via] == pytest.approx(min(gaps.values()))


@pytest.mark.parametrize(("loss", "seed"), [(0, 0), (0.3, 1), (0.3, 2)])
def test_heads_that_want_the_same_robots_never_book_one_twice(simulate, loss, seed):
    events = [at(5, x, y) for x in (2.5, 4.5, 6.5) for y in (2.2, 3.8)]
    robots, radio = {"poses": [[3.5, 3], [5.5, 3]]}, {"range": 7, "loss": loss}
    mission = simulate(
        field=FIELD, robots=robots, dispatch=GRID, radio=radio, events=events, seed=seed
    )
    reports = mission.overhear(Progress)
    assert {event.status for event in settle(mission)} == {Status.SERVED}
    assert [len(arrivals) for arrivals in visits(reports).values()] == [1] * 6
    assert any(r.addressee not in (0, r.issuer) for r in reports), "no booking was contested"
    for robot in ("robot1", "robot2"):
        own = [report for report in reports if report.robot == robot]
        for before, after in pairwise(own):
            assert before.stage is not Stage.UNDERWAY or after.issuer == before.issuer


@pytest.mark.parametrize("victims", [["sensor9"], ["sensor9", "sensor10"]])
def test_a_dead_head_is_replaced_and_its_robot_goes_on(simulate, victims):
    """By the cell's other sensor or, when that is dead too, by the head of the next cell."""
    mission = simulate(
        field=FIELD,
        robots={"poses": [[1, 1], [1, 5]]},
        sensors={"positions": TWO_A_CELL, "range": 0},
        dispatch=GRID,
        radio={"range": 7},
        events=[at(5, 8, 1), at(12, 7, 2)],
        faults=[{"at": 10, "kill": name} for name in victims],
    )
    reports = mission.overhear(Progress)
    mission.run_to(9)
    assert heads(mission) == [f"sensor{number}" for number in range(1, 12, 2)]
    assert [event.status for event in settle(mission)] == [Status.SERVED] * 2
    assert ("sensor10" in heads(mission)) == (len(victims) == 1)
    first = [report for report in reports if report.event_id == "1"]
    assert len({(report.robot, report.order_number) for report in first}) == 1


def test_a_dead_robots_event_goes_to_another_cells_robot(simulate):
    faults = [{"at": 8, "kill": "robot1"}]
    keys = {"field": FIELD, "robots": {"poses": [[4, 1], [8, 5]]}, "dispatch": GRID}
    (event,) = settle(simulate(**keys, events=[at(4, 1, 1)], faults=faults))
    assert (event.status, event.robot) == (Status.SERVED, "robot2")


def test_heads_refuse_with_reasons_and_take_cancellations(simulate):
    mission = simulate(
        field=FIELD | {"obstacles": [box(4, 4, 6, 6)]},
        robots={"poses": [[1, 1]], "capacity": 50, "idle_watts": 0},
        dispatch=GRID,
        events=[at(1, 5, 5.5), at(1, 8.5, 5), at(1, 1, 5, deadline=3), at(1, 5, 1)],
    )
    mission.run_until(lambda: mission.position("robot1")[0] > 1.5)
    mission.dispatcher.cancel("4", mission.network.now)
    outcomes = [event.reason.partition(":")[0] or event.status for event in settle(mission)]
    assert outcomes == ["unreachable", "no energy", "too late", Status.CANCELLED]
    assert mission.position("robot1")[0] < 2
