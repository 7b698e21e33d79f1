"""What a release's manual told its users to do still works, with that release's own files."""

import re
import shlex

from manual import blocks_of, commands_in, pages_of, python_examples, shell
from support import read_rows

from fleetsense import load_scenario
from fleetsense.cli.arguments import parser


def blocks(checkout, language):
    found = [block for page in pages_of(checkout) for block in blocks_of(page, language)]
    assert found
    return found


def test_its_python_examples_run(checkout):
    examples = [code for page in pages_of(checkout) for code in python_examples(page)]
    assert examples
    for code in examples:
        exec(code, {})


def test_its_scenarios_load_without_a_warning(checkout, tmp_path):
    paths = [*checkout.glob("config/*.yaml"), *checkout.glob("worlds/*.scenario.yaml")]
    for number, text in enumerate(blocks(checkout, "yaml")):
        paths.append(tmp_path / f"{number}.yaml")
        paths[-1].write_text(text)
    assert {load_scenario(p).warnings for p in paths if p.name != "nav2.yaml"} == {()}


def test_its_tutorial_runs(checkout, tmp_path):
    (tmp_path / "worlds").symlink_to(checkout / "worlds")
    shell("".join(blocks_of(checkout / "docs" / "tutorial.md", "sh")), tmp_path)
    events = read_rows(tmp_path / "lab/results/events.csv")
    assert [event["status"] for event in events] == ["served", "served"]
    assert read_rows(tmp_path / "lab/sweep/comparison.csv")


def test_its_commands_are_understood_and_those_without_ros_run(checkout, tmp_path):
    commands = commands_in(pages_of(checkout), "fleetsense")
    for words in commands:
        assert parser().parse_args(words[1:]).command.__name__ == words[1]
    (tmp_path / "mission.yaml").write_text(blocks_of(checkout / "README.md", "yaml")[0])
    quick = [w for w in commands if w[1] in ("check", "sim", "world") and "mission.yaml" in w]
    shell("\n".join(map(shlex.join, quick)), tmp_path)
    assert [row["status"] for row in read_rows(tmp_path / "results/sim/events.csv")] == ["served"]
    assert list(tmp_path.glob("results/world/*.sdf"))


def test_its_make_targets_exist(checkout, pytestconfig):
    makefile = (pytestconfig.rootpath / "Makefile").read_text()
    targets = [t.replace("%", ".+") for t in re.findall(r"^([\w%-]+):", makefile, re.M)]
    for _, target, *_ in commands_in(pages_of(checkout), "make"):
        assert any(re.fullmatch(pattern, target) for pattern in targets), target
