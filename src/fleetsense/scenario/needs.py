"""The sensors that a scenario's events ask for."""

from collections.abc import Iterable
from typing import Any

from fleetsense.core.errors import InputError, suggest
from fleetsense.core.profile import sensor_names
from fleetsense.core.yaml_file import Schema, YamlFile

NEEDS: Schema = {
    "type": ["array", "string"],
    "items": {"type": "string"},
    "description": "the sensors that the robot must carry, such as [thermal]",
}


def sensors_named(file: YamlFile) -> tuple[str, ...]:
    """The scenario's quantities, and all that its models and its robots carry."""
    data, robots = file.data, file.data["robots"]
    carriers: list[dict[str, Any]] = [robots, *robots.get("except", ()), *data.get("roster", ())]
    carriers += data.get("models", {}).values()
    carried = (name for carrier in carriers for name in sensor_names(carrier.get("carries", ())))
    return tuple(sorted({*data.get("measurements", ()), *carried}))


def needs_asked(file: YamlFile, written: str | Iterable[str], location: str) -> tuple[str, ...]:
    """From a list, or from text in which spaces, commas or semicolons part the names."""
    if not (needs := sensor_names(written)):
        return ()
    known = sensors_named(file)
    for name in (name for name in needs if name not in known):
        cure = suggest(name, known) if known else f"add carries: [{name:.60}] to a robot or a model"
        raise InputError(f"{location}: needs: no robot carries '{name:.60}'; {cure}")
    return needs
