"""The checks of `benchmarks/weeks` pass on a short day, and fail on records that were spoilt."""

import re
from contextlib import closing

from support import ROOT

from fleetsense.record.tables import files_of


def rewrite(folder, table, pattern, replacement):
    changes = 0
    for path in files_of(folder, table):
        text, count = re.subn(pattern, replacement, path.read_text(), flags=re.MULTILINE)
        path.write_text(text)
        changes += count
    assert changes


def test_a_day_loses_nothing_and_each_loss_would_be_found(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from weeks import run
    from weeks.audit import Audit
    from weeks.plan import Plan

    monkeypatch.setattr(run, "apart", lambda job: job())
    monkeypatch.setattr(Plan, "patience", 120.0)
    plan = Plan(days=2, day=360, seed=7)
    # The report is made just after a rotation, when the new track has no row yet.
    with closing(run.Trial(plan, tmp_path)) as trial:
        figures, faults = trial.run_day(1)
    assert not faults
    assert figures["served"] >= 6

    folder = trial.folder
    rewrite(folder, "events.csv", r"^d1-1,.*\n", "")
    rewrite(folder, "events.csv", r"^(d1-2,.*\n)", r"\1\1")
    rewrite(folder, "events.csv", r"^(d1-3,[^,]*),[^,]*,[^,]*", r"\1,0.5,0.5")
    rewrite(folder, "track.csv", r"^(1\d\d\.\d,robot3,.*),[^,]*$", r"\1,0.00")
    rewrite(folder, "health.csv", r"reason$", "reason\n50.0,robot2,suspect,,silent")
    found = "\n".join(Audit(plan, trial.scenario, folder, 1).faults(tmp_path / "day.html"))
    for loss in (
        "d1-1 is in the records 0 times",
        "d1-2 is in the records 2 times",
        "d1-3 has moved",
        "m from event d1-3",
        "robot3 ran flat",
        "robot2 is suspect",
    ):
        assert loss in found
