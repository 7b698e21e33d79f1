"""Whatever a release offered still exists, where it was and with its arguments."""

import json
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from fleetsense.cli.main import main
from fleetsense.scenario.schema import SCHEMA

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
WIRING = re.compile(r"fleetsense\.scenario\.Scenario\.make_")
"""A scenario is public as data. The methods with which the drivers built protocols were not."""


def described(tree, names):
    command = [sys.executable, Path(__file__).with_name("describe.py"), tree / "src", *names]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    return {name + way: listed for name in names for way, listed in found[name].items()}


def broken_calls(old, new):
    """How a call that suits the old parameters can fail with the new ones."""
    now = {p["name"]: p for p in new}
    order = [[p["name"] for p in side if p["kind"] in POSITIONAL] for side in (old, new)]
    needed = {p["name"] for p in old if p["is_required"]}
    return [
        *(f"{p['name']} is gone" for p in old if p["name"] not in now),
        *(["the order changed"] if order[1][: len(order[0])] != order[0] else []),
        *(
            f"{name} is now required"
            for name, p in now.items()
            if p["is_required"] and not p["kind"].startswith("VAR_") and name not in needed
        ),
    ]


def test_each_name_imports_from_its_old_path(release):
    for name in release.offered["python"]:
        module, _, attribute = name.rpartition(".")
        assert pkgutil.resolve_name(f"{module}:{attribute}") is not None


def test_each_name_keeps_its_members_and_arguments(release, checkout):
    old, new = (described(tree, release.offered["python"]) for tree in (checkout, ROOT))
    broken = {
        name: ["is gone"] if name not in new else broken_calls(listed or [], new[name] or [])
        for name, listed in old.items()
        if not WIRING.match(name)
    }
    assert {name: problems for name, problems in broken.items() if problems} == {}


@pytest.mark.parametrize(
    ("signature", "problems"),
    [
        ("a, b=1, c=2", []),
        ("a, c=1", ["b is gone", "the order changed"]),
        ("a, c=2, b=1", ["the order changed"]),
        ("a, b, *, c", ["b is now required", "c is now required"]),
    ],
)
def test_the_comparison_of_arguments_sees_each_kind_of_break(signature, problems):
    script = {"__name__": "describe"}
    exec(Path(__file__).with_name("describe.py").read_text(), script)
    old, new = (script["parameters"](eval(f"lambda {s}: 0")) for s in ("a, b=1", signature))
    assert broken_calls(old, new) == problems


def test_each_command_keeps_its_flags(release, capsys):
    for command, flags in release.offered["commands"].items():
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
        assert set(flags) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out)), command


def fields_in(text):
    """Each part's fields, without constants and defaults."""
    lines = [line.partition("#")[0].split() for line in text.splitlines()]
    kept = [" ".join(words[:2]) for words in lines if words and "=" not in "".join(words[1:3])]
    return [part.strip().splitlines() for part in "\n".join(kept).split("---")]


def test_each_interface_begins_with_its_old_fields(release, checkout):
    for name, offered in release.offered["interfaces"].items():
        old, new = (fields_in((tree / name).read_text()) for tree in (checkout, ROOT))
        assert [field for part in old for field in part] == offered
        for before, after in zip(old, new, strict=True):
            assert after[: len(before)] == before, name


def keys_of(schema, place=""):
    inner = {f"{place}.{key}": value for key, value in schema.get("properties", {}).items()}
    inner |= {f"{place}[]": schema["items"]} if "items" in schema else {}
    words = {f"{place}={word}" for word in schema.get("examples", ())}
    return {place, *words}.union(*(keys_of(value, key) for key, value in inner.items()))


def test_each_scenario_key_and_choice_remains(checkout):
    old = keys_of(json.loads((checkout / "config" / "scenario.schema.json").read_text()))
    assert ".dispatch.algorithm=endurance" in old
    assert old - keys_of(SCHEMA) == set()


def strings_in(folder, pattern):
    files = folder.rglob("*.py")
    return {found for path in files for found in re.findall(pattern, path.read_text())}


@pytest.mark.parametrize(
    "pattern",
    [
        pytest.param(r'"(/(?:fleet|radio)/\w+)"', id="topics and services"),
        pytest.param(r'\.parameter\(\s*"(\w+)"', id="parameters"),
        pytest.param(r'"(/(?:command/{name}|scene|state))"', id="HTTP routes"),
    ],
)
def test_the_source_still_declares_each_ros_and_http_name(checkout, pattern):
    old = strings_in(checkout / "src", pattern)
    assert old
    assert old - strings_in(ROOT / "src", pattern) == set()


def test_each_launch_file_remains(checkout):
    old, new = ({path.name for path in tree.glob("launch/*.py")} for tree in (checkout, ROOT))
    assert "fleet.launch.py" in old
    assert old - new == set()
