"""The algorithms that a scenario names and Fleetsense does not have."""

from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.scenario.model import Scenario

SUBJECTS = ("deploy", "dispatch", "schedule", "allocate")


def user_algorithms(scenario: Scenario) -> dict[str, str]:
    """Their names, by subject."""
    settings = {subject: getattr(scenario, subject) for subject in SUBJECTS}
    return {
        subject: section.algorithm
        for subject, section in settings.items()
        for spec in fields(section)
        if spec.name == "algorithm" and section.algorithm not in spec.metadata["choices"]
    }


def check_algorithms(scenario: Scenario, subjects: Iterable[str] = SUBJECTS) -> None:
    """Imports them, so that a wrong name stops a command before it starts anything."""
    names = user_algorithms(scenario)
    for subject in filter(names.__contains__, subjects):
        try:
            scenario.loader.load(subject, names[subject])
        except InputError as error:
            place = scenario.path if scenario.loader.is_trusted else scenario.path.name
            raise InputError(f"{place}: {subject}.algorithm: {error}") from error


def source_files(scenario: Scenario) -> list[Path]:
    """Those of their files that lie beside the scenario."""
    names = user_algorithms(scenario).values()
    return sorted({file for name in names for file in scenario.loader.source_files(name)})
