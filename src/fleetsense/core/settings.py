"""Settings are declared once, and serve as scenario keys, ROS parameters and API arguments."""

import math
from collections.abc import Iterable
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, TypeVar

from fleetsense.core.algorithm_names import problem_with
from fleetsense.core.errors import InputError, suggest

T = TypeVar("T")
S = TypeVar("S", bound="Settings")


class SettingError(InputError):
    """A setting has a value that it does not allow."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem


def setting(
    default: T,
    description: str,
    *,
    least: float = 0.0,
    most: float = math.inf,
    choices: Iterable[str] = (),
) -> T:
    limits = {"least": least, "most": most, "choices": tuple(choices)}
    return field(default=default, metadata={"description": description, **limits})


def algorithm_setting(default: str, description: str, subject: str, choices: Iterable[str]) -> str:
    """It also takes the name of a user's algorithm for the subject."""
    limits = {"least": 0.0, "most": math.inf, "choices": tuple(choices), "subject": subject}
    return field(default=default, metadata={"description": description, **limits})


def declared(settings: Any) -> list[Field[Any]]:
    """The fields of a `Settings` class that are settings. It may keep more, beside them."""
    return [spec for spec in fields(settings) if "description" in spec.metadata]


@dataclass(frozen=True)
class Settings:
    """The base class of a scenario's sections. It checks each field when it is made."""

    def __post_init__(self) -> None:
        for spec in declared(self):
            value: Any = getattr(self, spec.name)
            least, most, choices = (spec.metadata[key] for key in ("least", "most", "choices"))
            if subject := spec.metadata.get("subject"):
                if problem := problem_with(value, subject, choices):
                    raise SettingError(spec.name, problem)
            elif choices and value not in choices:
                raise SettingError(spec.name, f"'{value}' is unknown; {suggest(value, choices)}")
            if not isinstance(value, str | bool) and not least <= value <= most:
                allowed = f"{least:g} or more" if most == math.inf else f"{least:g} to {most:g}"
                raise SettingError(spec.name, f"{value:g} is out of range; use {allowed}")

    def changed(self: S, **values: Any) -> S:
        """With these values, as a user has set them."""
        return replace(self, **values)
