"""The manual's examples work."""

import importlib
import re
import shlex
import subprocess

import pytest
from manual import blocks_of, commands_in, pages_of, python_examples, shell
from releases import RELEASES
from support import ROOT, read_rows

from fleetsense import load_scenario
from fleetsense.cli.arguments import parser

PAGES = pages_of(ROOT)


def blocks(language):
    return [pytest.param(b, id=page.name) for page in PAGES for b in blocks_of(page, language)]


def commands(program):
    return commands_in(PAGES, program)


@pytest.mark.parametrize(
    "code", [pytest.param(c, id=page.name) for page in PAGES for c in python_examples(page)]
)
def test_python_examples_run(code):
    exec(code, {})


@pytest.mark.parametrize("text", blocks("yaml"))
def test_scenario_examples_load(text, tmp_path):
    (tmp_path / "mission.yaml").write_text(text)
    assert load_scenario(tmp_path / "mission.yaml").warnings == ()


def public_names():
    table = (ROOT / "docs" / "api.md").read_text().partition("## What is public")[2]
    rows = [line.split("|")[1:3] for line in table.splitlines() if line.startswith("| `")]
    cells = [[re.findall(r"`(.+?)`", cell) for cell in row] for row in rows]
    return {(module, name) for modules, names in cells for module in modules for name in names}


def test_the_list_of_public_names_is_what_the_modules_export():
    listed = public_names()
    for module in {module for module, _ in listed}:
        names, imported = {n for m, n in listed if m == module}, importlib.import_module(module)
        assert names == set(getattr(imported, "__all__", names & vars(imported).keys())), module


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.commit)
def test_every_name_that_a_release_offered_is_listed_as_public(release):
    assert set(release.offered["python"]) <= {".".join(pair) for pair in public_names()}


def test_the_manuals_own_algorithm_runs_its_scenario(tmp_path):
    page = ROOT / "docs" / "algorithms.md"
    (tmp_path / "mine.py").write_text(blocks_of(page, "python")[0])
    (tmp_path / "mission.yaml").write_text(blocks_of(page, "yaml")[0] + "duration: 100")
    shell("fleetsense sim mission.yaml --out out", tmp_path)
    assert "served" in {row["status"] for row in read_rows(tmp_path / "out" / "events.csv")}


def test_the_shipped_scenarios_load():
    paths = [*(ROOT / "config").glob("*.yaml"), *(ROOT / "worlds").glob("*.scenario.yaml")]
    assert {load_scenario(p).warnings for p in paths if p.name != "nav2.yaml"} == {()}


def test_the_tutorial_ends_with_a_report_and_a_comparison(tmp_path):
    (tmp_path / "worlds").symlink_to(ROOT / "worlds")
    shell("".join(blocks_of(ROOT / "docs" / "tutorial.md", "sh")), tmp_path)
    assert [row["status"] for row in read_rows(tmp_path / "lab/results/events.csv")] == [
        "served"
    ] * 2
    assert (tmp_path / "lab/results/report.html").exists()
    assert read_rows(tmp_path / "lab/sweep/comparison.csv")


def test_the_commands_on_the_readmes_mission_run(tmp_path):
    """Those that need ROS, or take long, are only parsed here; `test/ros` runs their like."""
    (tmp_path / "mission.yaml").write_text(blocks_of(ROOT / "README.md", "yaml")[0])
    quick = [words for words in commands("fleetsense") if words[1] in ("check", "sim", "world")]
    shell("\n".join(shlex.join(words) for words in quick if "mission.yaml" in words), tmp_path)
    assert {path.name for path in (tmp_path / "results").iterdir()} == {"sim", "world"}


@pytest.mark.parametrize("words", commands("fleetsense"), ids=" ".join)
def test_each_command_is_understood(words):
    assert parser().parse_args(words[1:]).command.__name__ == words[1]


@pytest.mark.parametrize("words", commands("make"), ids=" ".join)
def test_each_make_target_exists(words):
    subprocess.run(["make", "--dry-run", *words[1:]], cwd=ROOT, check=True, capture_output=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
