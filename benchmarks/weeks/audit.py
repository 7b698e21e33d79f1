"""What "nothing lost" means. Each check reads the results folder, and yields what is wrong."""

import contextlib
import io
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import shapely

from fleetsense.cli.report import report
from fleetsense.core.membership import OFF_DUTY
from fleetsense.core.state import Trouble
from fleetsense.record import folder as names
from fleetsense.record.tables import frames, rows
from fleetsense.scenario import Scenario
from weeks.plan import Plan

UNWRITTEN = 120.0
"""Seconds by which the tables of a running mission may lag."""
_HARMLESS = (Trouble.LOW_CHARGE.value, *OFF_DUTY.values())
_SECONDS_TO_RECOVER = 30.0


class Audit:
    """Holds the records against the plan, at the end of a day."""

    def __init__(self, plan: Plan, scenario: Scenario, folder: Path, number: int) -> None:
        self._plan, self._scenario, self._folder = plan, scenario.everyone, folder
        self._now = number * plan.day
        self._start, self._end = self._now - plan.day - UNWRITTEN, self._now - UNWRITTEN
        self._rows = defaultdict(list)
        for row in rows(folder, names.EVENTS):
            self._rows[row["id"]].append(row)
        self.served = [r for same in self._rows.values() for r in same if r["status"] == "served"]
        self.today = [r for r in self.served if self._start < float(r["served_at"]) <= self._end]
        self.under_way = 0
        self.least_charge = 1.0

    def faults(self, page: Path) -> list[str]:
        checks = self._events(), self._visits(), self._batteries(), self._alarms(), self._joiners()
        return [fault for check in (*checks, self._report(page)) for fault in check]

    def _events(self) -> Iterator[str]:
        """Of all days, so that one that a later rotation or restart has cost is missed too."""
        due = {event["id"]: event for event in self._plan.due(self._now)}
        for name, event in due.items():
            found, latest = self._rows.get(name, []), event["time"] + self._plan.patience
            if latest > self._now and [row["status"] for row in found] in ([], ["pending"]):
                self.under_way += 1
            elif len(found) != 1:
                yield f"event {name} is in the records {len(found)} times"
            elif (row := found[0])["status"] != "served":
                yield f"event {name} is {row['status']}: {row['reason']}"
            elif (float(row["x"]), float(row["y"])) != (event["x"], event["y"]):
                yield f"event {name} has moved to ({row['x']}, {row['y']})"
            elif not set(event.get("needs", ())) <= set(self._profile(row).sensors):
                yield f"event {name} was served by {row['robot']}, which lacks the sensor"
            else:
                wait = float(row["served_at"]) - event["time"] - event.get("stay", 0)
                if not -0.1 <= wait <= self._plan.patience:
                    yield f"event {name} was reached {wait:.0f} s after its time"
        yield from (f"event {r['id']} was never raised" for r in self.served if r["id"] not in due)

    def _visits(self) -> Iterator[str]:
        """By the true track, the robot was there and had the place in sight."""
        for row in self.today:
            time, place = float(row["served_at"]), (float(row["x"]), float(row["y"]))
            seen = [
                (float(x), float(y))
                for _, robots in frames(self._folder, time - 11, time + 0.1)
                for name, x, y, *_ in robots
                if name == row["robot"]
            ]
            reach = self._scenario.settings_of(row["robot"]).body.reach
            if not seen:
                yield f"the track does not show the visit to event {row['id']}"
            elif (miss := math.dist(seen[-1], place)) > reach:
                yield f"{row['robot']} was {miss:.2f} m from event {row['id']}"
            elif not self._scenario.field.free.covers(shapely.LineString([seen[-1], place])):
                yield f"{row['robot']} was behind a wall from event {row['id']}"

    def _batteries(self) -> Iterator[str]:
        least, last = {}, max(0.0, self._start)
        for time, robots in frames(self._folder, self._start, self._end, step=10):
            if time - last > 30:
                yield f"the track has a hole from {last:.0f} to {time:.0f} s"
            last = time
            for name, *_, energy in robots:
                least[name] = min(least.get(name, math.inf), float(energy))
        if self._end - last > 30:
            yield f"the track ends at {last:.0f} s"
        for name, energy in least.items():
            settings = self._scenario.settings_of(name)
            self.least_charge = min(self.least_charge, energy / settings.full_energy)
            if energy <= settings.reserve:
                yield f"{name} ran flat"

    def _alarms(self) -> Iterator[str]:
        """No robot fails, so every alarm about one is false, and a stranded one reports it."""
        for row in rows(self._folder, names.HEALTH, self._start, self._end):
            time, node = float(row["time"]), row["node"]
            since_the_kill = (time - self._plan.kill_time(1)) % self._plan.day
            is_down = self._plan.restarts and since_the_kill < self._plan.down + _SECONDS_TO_RECOVER
            if is_down and node.startswith("base"):
                continue
            troubles = filter(None, row["trouble"].split(", "))
            if row["condition"] != "alive" or not all(t.startswith(_HARMLESS) for t in troubles):
                yield f"at {time:.0f} s {node} is {row['condition']}: {row['reason']}"

    def _joiners(self) -> Iterator[str]:
        servers = {row["robot"] for row in self.served}
        for entry in self._plan.roster:
            is_a_day_old = entry["at"] + self._plan.day <= self._now
            if "join" in entry and is_a_day_old and entry["join"] not in servers:
                yield f"{entry['join']} has served no event"

    def _report(self, page: Path) -> Iterator[str]:
        start = max(0.0, self._start)
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                report(self._folder, f"{start:.0f}", f"{self._end:.0f}", page, None)
        except Exception as error:
            yield f"the day's report cannot be made: {error!r}"
            return
        text = page.read_text(encoding="utf-8")
        raised = (row["id"] for row in self.served if start <= float(row["time"]) <= self._end)
        yield from (f"the day's report lacks event {name}" for name in raised if name not in text)

    def _profile(self, row: dict):
        return self._scenario.profile_of(row["robot"])
