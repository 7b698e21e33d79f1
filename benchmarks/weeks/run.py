"""Runs the scenario as `fleetsense sim` does, and stops at the end of each day to check it."""

import argparse
import json
import time
from contextlib import closing
from pathlib import Path
from statistics import fmean

import yaml
from harness import Bench

from fleetsense.cli.commands import load
from fleetsense.core.membership import Membership
from fleetsense.core.protocol import BASE, Message, Packet
from fleetsense.deploy.scout.messages import ScoutReport
from fleetsense.record.folder import prepare_folder
from fleetsense.sim.mission import Simulation
from fleetsense.sim.network import Host
from fleetsense.view.mission_log import MissionLog
from weeks.audit import Audit
from weeks.meters import Rounds, apart, bytes_held_by, bytes_in, load_late_libraries, resident_bytes
from weeks.plan import DAY, VETERAN, Plan

_LOOK_PERIOD = 20.0
"""Seconds. A retired robot stands for longer before it is carried off, so no contact is missed."""
_WEIGH_PERIOD = 100.0
_COLUMNS = {
    "day": ("Day", "d"),
    "served": ("Served so far", "d"),
    "under_way": ("Under way", "d"),
    "response": ("Response (s)", ".1f"),
    "least_charge": ("Least charge", ".0%"),
    "disk": ("Disk (MB)", ".1f"),
    "rss": ("Memory (MB)", ".1f"),
    "base": ("Base (kB)", ".0f"),
    "robot": ("Burger (kB)", ".0f"),
    "round": ("Round (ms)", ".2f"),
    "round_ratio": ("Over fixed work", ".2f"),
    "cpu": ("CPU (s)", ".0f"),
}
_GROWTH = ("rss", "base", "round", "round_ratio")


class Trial:
    """One mission, and what only an onlooker can know of it."""

    def __init__(self, plan: Plan, out: Path) -> None:
        self.plan, self._out, self.folder = plan, out, out / "results"
        out.mkdir(parents=True, exist_ok=True)
        path = out / "weeks.yaml"
        path.write_text(yaml.dump(json.loads(json.dumps(plan.scenario())), **_YAML), "utf-8")
        self.scenario = load(path)
        prepare_folder(self.folder, self.scenario)
        self.rounds = Rounds()
        self._log = MissionLog(self.scenario, self.folder, quiet=True)
        self._roster: Membership | None = None
        self._posted: set[str] = set()
        self._contacts: dict[str, int] = {}
        self._disk, self._weigh_at = 0, 0.0
        self.sim = Simulation(self.scenario, self._observe)
        self.sim.network.tap = self._overhear

    def close(self) -> None:
        self._log.close()

    def run_day(self, number: int) -> tuple[dict, list[str]]:
        """Its figures, and what has gone wrong."""
        plan, hosts, began = self.plan, self.sim.network.hosts, time.process_time()
        self._run_until(plan.kill_time(number) - 0.1)
        sizes = apart(lambda: [bytes_held_by(hosts[name].protocols) for name in (BASE, VETERAN)])
        resident = resident_bytes()
        self._run_until(plan.kill_time(number) + plan.down - 0.1)
        self._roster = None if plan.restarts else self._roster
        self._run_until(plan.kill_time(number) + 2 * plan.down)
        faults = self._roster_faults()
        self._run_until(number * plan.day)
        resident = max(resident, resident_bytes())
        seconds, ratio = self.rounds.take()
        figures, found = apart(lambda: self._audit(number))
        figures |= {
            "day": number,
            "disk": self._disk / 1e6,
            "rss": resident / 1e6,
            "base": sizes[0] / 1e3,
            "robot": sizes[1] / 1e3,
            "round": 1000 * seconds,
            "round_ratio": ratio,
            "cpu": time.process_time() - began,
        }
        faults += [*found, *self._seen_faults()]
        self._disk = 0
        return figures, faults

    def _run_until(self, end: float) -> None:
        world = self.sim.world
        while world.time < end - 0.05:
            stop = min(end, world.time + _LOOK_PERIOD) - 0.05
            while world.time < stop:
                self.sim.step()
            self._contacts |= {name: body.contacts for name, body in world.bodies.items()}
            if world.time >= self._weigh_at:
                self._weigh_at = world.time + _WEIGH_PERIOD
                self._disk = max(self._disk, bytes_in(self.folder))

    def _observe(self, message: Message) -> None:
        if type(message) is Membership:
            self._roster = message
        self._log.record(message)

    def _overhear(self, host: Host, packet: Packet) -> None:
        if type(packet) is ScoutReport:
            own = packet.robots[0]
            if own.deployed and own.at_rest and not (own.on_errand or own.away):
                self._posted.add(host.name)

    def _roster_faults(self) -> list[str]:
        now = self.sim.world.time
        told = self._roster and {n: m.state.value for n, m in self._roster.present.items()}
        wanted = self.plan.members(now)
        return [] if told == wanted else [f"at {now:.0f} s the roster is {told}, not {wanted}"]

    def _seen_faults(self) -> list[str]:
        since = self.sim.world.time - self.plan.day / 2
        joined = (e["join"] for e in self.plan.roster if "join" in e and e["at"] < since)
        faults = [
            f"{name} has never stood at a post" for name in joined if name not in self._posted
        ]
        faults += [f"{name} has had {n} contacts" for name, n in self._contacts.items() if n]
        if self._disk > self.plan.budget:
            faults.append(f"the records took {self._disk:,} bytes of {self.plan.budget:,.0f}")
        return faults

    def _audit(self, number: int) -> tuple[dict, list[str]]:
        audit = Audit(self.plan, self.scenario, self.folder, number)
        faults = audit.faults(self._out / "last-day.html")
        waits = [float(row["served_at"]) - float(row["time"]) for row in audit.today]
        figures = {
            "served": len(audit.served),
            "under_way": audit.under_way,
            "response": fmean(waits or [float("nan")]),
            "least_charge": audit.least_charge,
        }
        return figures, faults


_YAML = {"sort_keys": False, "default_flow_style": None}


def main() -> int:
    parser = argparse.ArgumentParser(prog="benchmark weeks")
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--day", type=int, default=DAY, help="its seconds; 1,200 or more")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-restarts", action="store_true", help="they can hide growth")
    parser.add_argument("--out", type=Path, default=Path("results", "benchmark-weeks"))
    options = parser.parse_args()
    if options.days < 1 or not 1200 <= options.day <= DAY:
        parser.error(f"give a day or more, each of 1,200 to {DAY:,} s")
    plan = Plan(options.days, options.day, options.seed, not options.no_restarts)
    load_late_libraries()
    days, faults = [], {}
    with closing(Trial(plan, options.out)) as trial, trial.rounds.timed():
        for number in range(1, plan.days + 1):
            figures, found = trial.run_day(number)
            days.append(figures)
            for fault in found:
                faults.setdefault(fault, number)
            _show(days, faults, options.out)
    return 1 if faults else 0


def _show(days: list[dict], faults: dict[str, int], out: Path) -> None:
    """After every day, so that a run can be ended at any time."""
    bench = Bench(out, 1.0, 1, "")
    rows = [[format(day[key], style) for key, (_, style) in _COLUMNS.items()] for day in days]
    growth = [f"{days[-1][key] / days[0][key]:.3f}" if key in _GROWTH else "" for key in _COLUMNS]
    rows.append(["Last over first", *growth[1:]])
    title = f"{len(faults)} faults" if faults else "nothing lost"
    bench.table(f"Day {len(days)}: {title}", [name for name, _ in _COLUMNS.values()], rows)
    if faults:
        bench.table("Faults", ["Day", "What"], ([day, text] for text, day in faults.items()))
    (out / "weeks.md").write_text("\n".join(bench.lines), encoding="utf-8")
