"""The manual's examples work."""

import re

import pytest
from support import ROOT

from fleetsense import load_scenario


def blocks(language):
    return [
        pytest.param(block, id=page.name)
        for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
        for block in re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples_run(code):
    exec(code, {})


@pytest.mark.parametrize("text", blocks("yaml"))
def test_scenario_examples_load(text, tmp_path):
    (tmp_path / "mission.yaml").write_text(text)
    assert load_scenario(tmp_path / "mission.yaml").warnings == ()


def test_the_demo_loads():
    assert load_scenario(ROOT / "config" / "demo.yaml").warnings == ()
