"""Writes the systemd unit of one host, with the environment in which Fleetsense works now."""

import getpass
import os
import re
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from jinja2 import StrictUndefined, Template

from fleetsense.core.errors import InputError
from fleetsense.core.names import namespace_of

_TEMPLATE = Path(__file__).with_name("units") / "fleetsense.service.jinja"
_KEPT = re.compile(
    r"PATH|PYTHONPATH|LD_LIBRARY_PATH|LANG|(https?|no)_proxy|TURTLEBOT3_MODEL|FLEETSENSE_CACHE"
    r"|(ROS2?|RMW|RCUTILS|AMENT|FASTDDS|FASTRTPS|CYCLONEDDS|ZENOH)_\w+",
    re.IGNORECASE,
)
"""What sourcing ROS sets, and what chooses the network."""


@dataclass(frozen=True)
class Unit:
    """The service of the base, a robot or a static sensor."""

    host: str
    command: Sequence[str]
    paths: Sequence[Path]
    """Their disks must be mounted first."""
    after: Sequence[str] = ()
    variables: Mapping[str, str] | None = None

    @property
    def name(self) -> str:
        return f"fleetsense-{namespace_of(self.host)}"


def write_unit(unit: Unit, folder: Path) -> tuple[Path, Path]:
    """Returns the unit's file and its environment's. Neither may exist with other content."""
    service, environment = (folder.absolute() / f"{unit.name}.{e}" for e in ("service", "env"))
    variables = {name: value for name, value in os.environ.items() if _KEPT.fullmatch(name)}
    variables |= {"PYTHONUNBUFFERED": "1", **(unit.variables or {})}
    text = Template(_TEMPLATE.read_text("utf-8"), undefined=StrictUndefined).render(
        name=unit.name,
        description=_literal(unit.host),
        user=getpass.getuser(),
        after=" ".join(unit.after),
        mounts=_words(map(str, unit.paths)),
        environment_file=re.sub(r"[*?\[\\]", r"\\\g<0>", _literal(str(environment))),
        command=" ".join(
            [_words(unit.command[:1]), _words(word.replace("$", "$$") for word in unit.command[1:])]
        ),
    )
    lines = (f"{name}={_quoted(value, '$`')}\n" for name, value in sorted(variables.items()))
    files = {service: text + "\n", environment: "".join(lines)}
    for path, content in files.items():
        if path.exists() and path.read_bytes() != os.fsencode(content):
            raise InputError(f"{path}: exists, and may hold your changes; delete it first")
    folder.mkdir(parents=True, exist_ok=True)
    # A proxy's address can hold a password.
    environment.touch(mode=0o600)
    for path, content in files.items():
        path.write_bytes(os.fsencode(content))
    return service, environment


def write_token(path: Path, token: str = "") -> None:
    """One that is there is kept, as Prometheus and browsers have it."""
    if not path.exists():
        path.touch(mode=0o600)
        path.write_text(f"{token or secrets.token_urlsafe(24)}\n", "utf-8")


def _words(words: Iterable[str]) -> str:
    return " ".join(
        word if re.fullmatch(r"[\w/.:=+-]+", word) else _quoted(_literal(word)) for word in words
    )


def _literal(text: str) -> str:
    if not text.isprintable():
        raise InputError(f"{text!r}: cannot be written into a unit; use a plainer name")
    return text.replace("%", "%%")


def _quoted(text: str, special: str = "") -> str:
    return '"{}"'.format("".join(f"\\{c}" if c in f'"\\{special}' else c for c in text))
