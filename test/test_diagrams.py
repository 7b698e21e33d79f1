"""The manual's diagrams show the tables that the code runs on."""

import re
import runpy

import pytest
from support import ROOT

DRAWING = runpy.run_path(str(ROOT / "docs" / "draw_states.py"))
PAGE = DRAWING["PAGE"].read_text(encoding="utf-8")


def test_the_diagrams_are_not_stale():
    assert DRAWING["redrawn"](PAGE) == PAGE, "run 'make diagrams'"


def test_a_changed_table_makes_them_stale(monkeypatch):
    table = DRAWING["TABLES"]["RECHARGE"]
    monkeypatch.setitem(table.transitions, table.initial, {})
    assert DRAWING["redrawn"](PAGE) != PAGE


def test_every_table_in_the_source_is_drawn():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "src").rglob("*.py"))
    tables = re.findall(r"^(\w+)(?:: .*)? = Lifecycle\(", source, re.MULTILINE)
    assert sorted(tables) == sorted(re.findall(r"^%% (\w+)", PAGE, re.MULTILINE))


@pytest.mark.parametrize("table", DRAWING["TABLES"].values(), ids=DRAWING["TABLES"])
def test_every_state_can_be_reached_and_every_trigger_is_used(table):
    reached, triggers = [table.initial], set()
    for state in reached:
        triggers |= table.transitions[state].keys()
        reached += set(table.transitions[state].values()) - set(reached)
    assert set(reached) == set(type(table.initial))
    assert triggers == set(type(next(iter(triggers))))
