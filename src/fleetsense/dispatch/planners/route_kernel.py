"""The inner loop of `shortest` and `endurance`: ruin a few routes, rebuild them, keep the better.

Robots and events are nodes, robots first. A route is a linked list that starts at its robot.
The ruin is the string removal of Christiaens and Vanden Berghe (2020). The objective is

    sum over robots of `_effort`  +  haste * sum over events of the cost before it is reached
    + sum over cells of weight * presence ** -1/4  +  a penalty for each event left out

where a cell's presence sums, over robots, their charge times their pull from the route's end.
"""

import math
from typing import NamedTuple

from fleetsense.core.geometry import Array, Indices

NONE = -1
_MODULUS = 2_147_483_647
_BLINK = 0.01
"""How often an insertion overlooks a place, so that rebuilding does not repeat itself."""


class Problem(NamedTuple):
    """One round as arrays. Its nodes are the robots and the events."""

    robots: int
    xy: Array
    """Scaled so that distances are costs. Used where `table` is empty."""
    table: Array
    """The cost between every two nodes, in one block of rows for each kind of robot."""
    block: Indices
    """For each robot, where its block begins in `table`, `stay` and `home`."""
    energy: Array
    stay: Array
    home: Array
    near: Indices
    """For each event, the nodes beside which it may go, nearest first."""
    penalty: float


class Objective(NamedTuple):
    """The weights by which the search scores routes."""

    thrift: float
    """How fast the price of a robot's joules rises as it empties; with 0 it is constant."""
    cushion: float
    mean_energy: float
    haste: float
    vigour: float
    """The exponent that turns a robot's energy into its weight in the cells' term."""
    cell_weight: Array
    cell_of: Indices
    """For each node, the cells that a robot there has a pull on; empty if on all."""
    pull: Array


class State(NamedTuple):
    """The routes and the working arrays that the search changes."""

    after: Indices
    before: Indices
    owner: Indices
    last: Indices
    spent: Array
    effort: Array
    charge: Array
    presence: Array
    remoteness: Array
    """Each cell's presence ** -1/4."""
    pending: Array
    """Zero between calls."""
    removed: Indices
    removed_after: Indices
    rebuilt: Indices
    best_after: Indices
    random: Indices


def _random(s: State) -> float:
    s.random[0] = s.random[0] * 48271 % _MODULUS
    return float(s.random[0] / _MODULUS)


def _cost(p: Problem, block: int, a: int, b: int) -> float:
    if len(p.table):
        return float(p.table[block + a, b])
    dx, dy = p.xy[a, 0] - p.xy[b, 0], p.xy[a, 1] - p.xy[b, 1]
    return math.sqrt(dx * dx + dy * dy)


def _effort(p: Problem, o: Objective, robot: int, spent: float) -> float:
    """The objective's price for spending this much, up to a constant for each robot."""
    if o.thrift == 0:
        return spent
    usual = o.mean_energy + o.cushion
    left = max(p.energy[robot] - spent, 0.0) + o.cushion
    return -usual * math.pow(left / usual, 1 - o.thrift) / (1 - o.thrift)


def _charge(p: Problem, o: Objective, robot: int, spent: float) -> float:
    return math.pow(max(p.energy[robot] - spent, 0.0) / o.mean_energy, o.vigour)


def _shift(o: Objective, s: State, robot: int, end: int, charge: float, keep: bool) -> float:
    """The change in the cells' term if the robot ends there with that charge."""
    if len(o.cell_of):
        return _shift_near_cells(o, s, robot, end, charge, keep)
    old_pull, old_charge, pull, change = o.pull[s.last[robot]], s.charge[robot], o.pull[end], 0.0
    for cell in range(len(pull)):
        presence = s.presence[cell] + (charge * pull[cell] - old_charge * old_pull[cell])
        remoteness = 1 / math.sqrt(math.sqrt(presence))
        change += o.cell_weight[cell] * (remoteness - s.remoteness[cell])
        if keep:
            s.presence[cell], s.remoteness[cell] = presence, remoteness
    return change


def _shift_near_cells(
    o: Objective, s: State, robot: int, end: int, charge: float, keep: bool
) -> float:
    old, change = s.last[robot], 0.0
    for k in range(o.pull.shape[1]):
        s.pending[o.cell_of[old, k]] -= s.charge[robot] * o.pull[old, k]
        s.pending[o.cell_of[end, k]] += charge * o.pull[end, k]
    for node in (old, end):
        for k in range(o.pull.shape[1]):
            cell = o.cell_of[node, k]
            if s.pending[cell] != 0:
                presence = s.presence[cell] + s.pending[cell]
                remoteness = 1 / math.sqrt(math.sqrt(presence))
                change += o.cell_weight[cell] * (remoteness - s.remoteness[cell])
                s.pending[cell] = 0
                if keep:
                    s.presence[cell], s.remoteness[cell] = presence, remoteness
    return change


def _detour(p: Problem, block: int, event: int, previous: int, following: int) -> float:
    extra = _cost(p, block, event, previous) + p.stay[block + event]
    if following != NONE:
        extra += _cost(p, block, event, following) - _cost(p, block, previous, following)
    return float(extra)


def _waiting(p: Problem, s: State, event: int, previous: int, following: int, by: float) -> float:
    """The event's own wait between these two, and what its detour adds to those after it."""
    block = p.block[s.owner[previous]]
    wait, node = _cost(p, block, event, previous), previous
    while node >= p.robots:
        wait += _cost(p, block, s.before[node], node) + p.stay[block + node]
        node = s.before[node]
    while following != NONE:
        wait += by
        following = s.after[following]
    return wait


def _settle(p: Problem, o: Objective, s: State, robot: int, end: int, extra: float) -> float:
    """Applies a change of the robot's route, and returns the change of the objective."""
    s.spent[robot] = 0.0 if end == robot else s.spent[robot] + extra
    effort = _effort(p, o, robot, s.spent[robot])
    change = effort - s.effort[robot]
    if len(s.presence):
        charge = _charge(p, o, robot, s.spent[robot])
        change += _shift(o, s, robot, end, charge, True)
        s.charge[robot] = charge
    s.effort[robot], s.last[robot] = effort, end
    return float(change)


def _insert(p: Problem, o: Objective, s: State, event: int, previous: int) -> float:
    robot, following = s.owner[previous], s.after[previous]
    extra = _detour(p, p.block[robot], event, previous, following)
    wait = o.haste * _waiting(p, s, event, previous, following, extra) if o.haste else 0.0
    s.after[previous], s.before[event] = event, previous
    s.after[event], s.owner[event] = following, robot
    if following != NONE:
        s.before[following] = event
    end = event if following == NONE else s.last[robot]
    return _settle(p, o, s, robot, end, extra) + wait - p.penalty


def _remove(p: Problem, o: Objective, s: State, event: int) -> float:
    robot, previous, following = s.owner[event], s.before[event], s.after[event]
    extra = _detour(p, p.block[robot], event, previous, following)
    wait = o.haste * _waiting(p, s, event, previous, following, extra) if o.haste else 0.0
    s.after[previous], s.owner[event] = following, NONE
    if following != NONE:
        s.before[following] = previous
    end = previous if following == NONE else s.last[robot]
    return _settle(p, o, s, robot, end, -extra) - wait + p.penalty


def _best_place(p: Problem, o: Objective, s: State, event: int, thorough: bool) -> int:
    """The node after which the event costs least, of the near ones or of all."""
    best, least, near = NONE, math.inf, p.near.shape[1]
    # Where the list leaves nodes out, the place before a near event needs a try of its own.
    tries = len(s.after) if thorough else near if near + 1 >= len(s.after) else 2 * near
    for k in range(tries):
        previous = k if thorough else p.near[event - p.robots, k if k < near else k - near]
        robot = s.owner[previous]
        if robot == NONE:
            continue
        if not thorough and k >= near:
            if previous == robot:
                continue
            previous = s.before[previous]
        following = s.after[previous]
        extra = _detour(p, p.block[robot], event, previous, following)
        end = event if following == NONE else s.last[robot]
        spent = s.spent[robot] + extra
        if not spent + p.home[p.block[robot] + end] <= p.energy[robot]:
            continue
        change = _effort(p, o, robot, spent) - s.effort[robot]
        if o.haste:
            change += o.haste * _waiting(p, s, event, previous, following, extra)
        if len(s.presence):
            change += _shift(o, s, robot, end, _charge(p, o, robot, spent), False)
        if change < least and (thorough or best == NONE or _random(s) > _BLINK):
            best, least = previous, change
    return best


def _any_event(p: Problem, s: State) -> int:
    return p.robots + int(_random(s) * (len(s.after) - p.robots))


def _ruin(p: Problem, o: Objective, s: State, seed: int) -> tuple[int, float]:
    """Takes strings of events out round this one. Those left out nearby are listed too."""
    wanted, count, change = 1 + int(_random(s) * len(s.removed)), 0, 0.0
    for k in range(-1, p.near.shape[1]):
        event = seed if k < 0 else p.near[seed - p.robots, k]
        if count >= wanted:
            break
        if event < p.robots:
            continue
        if s.owner[event] == NONE:
            listed = False
            for index in range(count):
                listed = listed or s.removed[index] == event
            if not listed:
                s.removed[count], s.removed_after[count] = event, NONE
                count += 1
            continue
        length = 1 + int(_random(s) * (wanted - count))
        for _ in range(int(_random(s) * length)):
            if s.before[event] >= p.robots:
                event = s.before[event]
        while length and event != NONE:
            following = s.after[event]
            s.removed[count], s.removed_after[count] = event, s.before[event]
            change += _remove(p, o, s, event)
            event, count, length = following, count + 1, length - 1
    return count, change


def _rebuild(p: Problem, o: Objective, s: State, count: int) -> float:
    for index in range(count):
        other = int(_random(s) * (index + 1))
        s.rebuilt[index] = s.rebuilt[other]
        s.rebuilt[other] = s.removed[index]
    change = 0.0
    for index in range(count):
        place = _best_place(p, o, s, s.rebuilt[index], False)
        if place != NONE:
            change += _insert(p, o, s, s.rebuilt[index], place)
    return change


def _undo(p: Problem, o: Objective, s: State, count: int) -> None:
    for index in range(count):
        if s.owner[s.removed[index]] != NONE:
            _remove(p, o, s, s.removed[index])
    for index in range(count - 1, -1, -1):
        if s.removed_after[index] != NONE:
            _insert(p, o, s, s.removed[index], s.removed_after[index])


def _place_the_rest(p: Problem, o: Objective, s: State) -> None:
    for event in range(p.robots, len(s.after)):
        if s.owner[event] == NONE:
            place = _best_place(p, o, s, event, False)
            if place == NONE:
                place = _best_place(p, o, s, event, True)
            if place != NONE:
                _insert(p, o, s, event, place)


def _begin(p: Problem, o: Objective, s: State) -> None:
    for robot in range(p.robots):
        _settle(p, o, s, robot, robot, 0.0)
    for robot in range(p.robots):
        node = robot
        while s.best_after[node] != NONE:
            _insert(p, o, s, s.best_after[node], node)
            node = s.best_after[node]
    _place_the_rest(p, o, s)
    _keep(s)


def _keep(s: State) -> None:
    for node in range(len(s.after)):
        s.best_after[node] = s.after[node]


def squeeze(p: Problem, o: Objective, s: State, steps: int, absences: Indices) -> None:
    """Seeks room for unserved events. An event's weight grows for as long as it stays out."""
    _begin(p, o, s)
    missing = 0
    for event in range(p.robots, len(s.after)):
        missing += s.owner[event] == NONE
    fewest = missing
    for _ in range(steps):
        if not missing:
            return
        seed = _any_event(p, s)
        if _random(s) < 0.5:
            while s.owner[seed] != NONE:
                seed = seed + 1 if seed + 1 < len(s.after) else p.robots
        count, change = _ruin(p, o, s, seed)
        change += _rebuild(p, o, s, count)
        more, push = 0, 0
        for index in range(count):
            event = s.removed[index]
            was_out, is_out = s.removed_after[index] == NONE, s.owner[event] == NONE
            absences[event] += was_out
            more += int(is_out) - int(was_out)
            push += absences[event] * (int(is_out) - int(was_out))
        if more < 0 or push < 0 or (push == 0 and change <= 0):
            missing += more
        else:
            _undo(p, o, s, count)
        if missing < fewest:
            fewest = missing
            _keep(s)


def search(p: Problem, o: Objective, s: State, steps: int, hot: float, cold: float) -> None:
    """Starts from the routes in `best_after`, anneals, and leaves the best routes there."""
    _begin(p, o, s)
    above_best = 0.0
    for step in range(steps):
        count, change = _ruin(p, o, s, _any_event(p, s))
        change += _rebuild(p, o, s, count)
        heat = hot * math.pow(cold / hot, step / steps) if hot else 0.0
        if change <= -heat * math.log(_random(s)):
            above_best += change
            if hot and above_best < 0:
                above_best = 0.0
                _keep(s)
        else:
            _undo(p, o, s, count)
    # At zero temperature no step is for the worse, so the last routes are the best.
    if not hot:
        _keep(s)
