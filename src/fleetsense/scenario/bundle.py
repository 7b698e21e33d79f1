"""A scenario with every file that it reads, to keep in a bag or send to another computer."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from fleetsense.core.errors import InputError
from fleetsense.core.protocol import Message
from fleetsense.scenario.model import Scenario
from fleetsense.scenario.user_algorithms import source_files
from fleetsense.scenario.webhooks import without_webhooks

VERSION = 1
_UNTRUSTED = ".untrusted"


@dataclass(frozen=True)
class BundledFile:
    """One file of a bundle."""

    path: str
    content: bytes


@dataclass(frozen=True)
class ScenarioBundle(Message):
    """A scenario and its files, as one message. Its webhooks are left out."""

    version: int
    root: str
    """Where the files' paths counted from, if a file names another by its whole path."""
    files: tuple[BundledFile, ...]
    """The scenario comes first."""

    @classmethod
    def of(cls, scenario: Scenario, more: Iterable[Path] = ()) -> "ScenarioBundle":
        inputs = [*scenario.inputs, *sorted({*source_files(scenario), *more})]
        paths = [Path(os.path.normpath(path.absolute())) for path in inputs]
        root = Path(os.path.commonpath([path.parent for path in paths]))
        files = [
            BundledFile(path.relative_to(root).as_posix(), path.read_bytes()) for path in paths
        ]
        files[0] = BundledFile(files[0].path, without_webhooks(files[0].content))
        is_named = any(bytes(path) in file.content for path in paths for file in files)
        return cls(VERSION, str(root) if is_named else "", tuple(files))

    def unpack(self, folder: Path, allow_code: bool = False) -> Path:
        """Returns the scenario file. A mark beside it keeps every process from importing code."""
        if self.version != VERSION or not self.files:
            raise InputError(
                f"the scenario is bundled in version {self.version}; upgrade Fleetsense"
            )
        for file in self.files:
            name, content = PurePosixPath(file.path), file.content
            if name.is_absolute() or ".." in name.parts or "\\" in file.path or not name.parts:
                raise InputError(f"the bundled file '{file.path}' lies outside its folder")
            if file is self.files[0]:
                content = without_webhooks(content)
            for other in self.files if self.root and name.suffix in (".yaml", ".yml") else ():
                old, new = Path(self.root, other.path), folder.absolute() / other.path
                content = content.replace(bytes(old), bytes(new))
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        scenario = folder / self.files[0].path
        if not allow_code:
            _mark_of(scenario).touch()
        return scenario


def is_untrusted(scenario: Path) -> bool:
    return os.path.lexists(_mark_of(scenario))


def _mark_of(scenario: Path) -> Path:
    return scenario.with_name(scenario.name + _UNTRUSTED)
