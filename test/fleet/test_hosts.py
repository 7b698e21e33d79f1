"""A protocol is added by one row in the table of hosts, and by nothing else."""

import os

import pytest
from support import Track, fleetsense, read_rows

NEW_ROWS = """
from fleetsense.core.protocol import Protocol
from fleetsense.deploy.messages import Post
from fleetsense.dispatch.messages import WatchRequest
from fleetsense.fleet.hosts import ROLES, HostKind, Role


class SaysOnce(Protocol):
    def __init__(self, message):
        self.message, self.sends = message, (type(message),)

    def receive(self, message, now):
        return []

    def wake(self, now):
        return [*super().wake(now), self.message]


def parker(scenario, name):
    return SaysOnce(Post(1, (2.0, 1.0), 0.0))


def lookout(scenario, name):
    return SaysOnce(WatchRequest(((50.0, 50.0),)))


ROLES.append(Role(HostKind.ROBOT, node="parker", build=parker))
ROLES.append(Role(HostKind.BASE, node="lookout", build=lookout))
"""


@pytest.mark.parametrize(
    "command",
    [["sim"], pytest.param(["run", "--speed", "8"], marks=[pytest.mark.ros, pytest.mark.kilted])],
    ids=" ".join,
)
def test_a_new_row_runs_in_the_simulator_and_under_ros(command, write_scenario, tmp_path):
    # Every Python process loads this file, so the rows are there as if written in the table.
    (tmp_path / "sitecustomize.py").write_text(NEW_ROWS)
    paths = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    scenario = write_scenario(
        robots={"poses": [[1, 1, 0]]}, deploy={"algorithm": "none"}, duration=12
    )
    out = tmp_path / "out"
    done = fleetsense(*command, scenario, "--out", out, env=os.environ | {"PYTHONPATH": paths})
    assert done.returncode == 0, done.stderr
    assert Track(out).of("robot1")[-1] == pytest.approx((2, 1), abs=0.1)
    assert [(float(row["x"]), row["status"]) for row in read_rows(out / "events.csv")] == [
        (50, "refused")
    ]
