"""Helpers that several tests share."""

import csv
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from fleetsense.dispatch.messages import Status
from fleetsense.record.truth import GroundTruth
from fleetsense.sim.mission import Simulation

ROOT = Path(__file__).parents[1]
SHARED_MAPS = ROOT.parent / "shared" / "maps"
HOUSE = ROOT / "config" / "house.yaml"
FLEETSENSE = [sys.executable, "-m", "fleetsense"]

needs_shared_maps = pytest.mark.skipif(
    not SHARED_MAPS.is_dir(), reason="the third-party maps in ../shared/maps are absent"
)


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def at(time, x, y, **more):
    return {"time": time, "x": x, "y": y, **more}


def settle(mission):
    """Runs until every event of the scenario has ended, and returns them in its order."""

    def events():
        return [mission.dispatcher.events.get(event.id) for event in mission.scenario.events]

    mission.run_until(lambda: all(e and e.status is not Status.PENDING for e in events()))
    return events()


def fleetsense(*arguments, **options):
    command = [*FLEETSENSE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=800, **options)


def local_cluster():
    """One Dask worker in a process of its own, on loopback."""
    from distributed import LocalCluster

    dashboard = {"dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=dashboard
    )


def wait_for(condition, what, timeout=120.0, pause=time.sleep):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        pause(0.02)
    return value


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


class Track:
    """A track.csv as arrays: `xy` is times by robots by 2."""

    def __init__(self, folder):
        rows = read_rows(folder / "track.csv")
        self.robots = list(dict.fromkeys(row["robot"] for row in rows))
        columns = ("time", "x", "y", "yaw", "energy")
        table = np.array([[row[c] for c in columns] for row in rows], dtype=float)
        table = table.reshape(-1, len(self.robots), len(columns))
        self.time, self.xy = table[:, 0, 0], table[..., 1:3]
        self.yaw, self.energy = table[..., 3], table[..., 4]

    def at(self, time):
        return self.xy[np.argmin(np.abs(self.time - time))]

    def of(self, robot):
        return self.xy[:, self.robots.index(robot)]


def least_separation(xy):
    first, second = np.triu_indices(xy.shape[1], 1)
    return np.linalg.norm(xy[:, first] - xy[:, second], axis=-1).min(initial=np.inf)


class Mission(Simulation):
    """A simulation that keeps what it observes."""

    def __init__(self, scenario):
        self.scenario = scenario
        self.observed = []
        super().__init__(scenario, self.observed.append)

    def overhear(self, kind):
        """A list that fills with each packet of this kind as it is first transmitted."""
        packets, earlier = [], self.network.tap

        def tap(host, packet):
            if earlier is not None:
                earlier(host, packet)
            if (
                isinstance(packet, kind)
                and getattr(packet, "robot", packet.sender) == packet.sender
            ):
                packets.append(packet)

        self.network.tap = tap
        return packets

    def run_until(self, condition):
        while not condition():
            assert not self.finished, f"the mission ended first: {self.dispatcher.events}"
            self.step()

    def run_to(self, time):
        self.run_until(lambda: self.world.time >= time)

    def seen(self, kind):
        return [message for message in self.observed if isinstance(message, kind)]

    def position(self, robot):
        return np.array(self.world.bodies[robot].pose.xy)

    def assert_nothing_touched(self):
        truths = self.seen(GroundTruth)
        xy = np.array([[robot.position for robot in truth.robots] for truth in truths])
        radii = np.array([self.scenario.profile_of(r.robot).radius for r in truths[0].robots])
        first, second = np.triu_indices(len(radii), 1)
        gaps = np.linalg.norm(xy[:, first] - xy[:, second], axis=-1)
        assert (gaps > radii[first] + radii[second]).all()
        assert (self.scenario.field.clearance(xy.reshape(-1, 2)).reshape(len(xy), -1) > radii).all()
