"""The one place where a user's algorithm is imported, and the guard round each call of it."""

import hashlib
import inspect
import re
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from fleetsense.core.algorithm_names import is_reference, registered
from fleetsense.core.errors import AlgorithmError, InputError
from fleetsense.core.protocol import Message
from fleetsense.core.user_modules import import_from, source_files

T = TypeVar("T")

REPORT_PATTERN = re.compile(r"(?P<title>the \w+ algorithm '.+?') .*; falling back to .*")
"""Finds the reports of a live fleet in its logs."""
_OUR_SOURCE = str(Path(__file__).parents[1])


class MalformedError(Exception):
    """Completes the sentence "The algorithm ...", such as "returned 3 routes for 2 robots"."""


@dataclass(frozen=True)
class Live:
    """On a live fleet a failure is reported, and the default algorithm does the work."""

    report: Callable[[str], object]
    encode: Callable[[Message], object] = lambda message: None
    """Raises for a message that the transport cannot carry."""


@dataclass(frozen=True)
class Loader:
    """Finds and imports users' algorithms, where that is allowed."""

    folder: Path | None = None
    """Searched before Python's own path."""
    is_trusted: bool = True
    """False for a scenario that came in a bag or over the network."""
    typed: frozenset[tuple[str, str]] = frozenset()
    """Subjects and names from the user's command line, sought in the working folder first."""
    given: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    live: Live | None = None

    def load(self, subject: str, name: str) -> "UserAlgorithm":
        """Raises `InputError` if it cannot be imported, or may not be."""
        title = f"the {subject} algorithm '{name}'"
        if not self.is_trusted and (subject, name) not in self.typed:
            raise InputError(
                f"{title} is code that the bag or the network names, so it was not imported; "
                "add --allow-code if you trust its sender"
            )
        try:
            function = self.given.get(name) or self._import(subject, name)
        except MalformedError as error:
            raise AlgorithmError(f"{title} {error}") from None
        except (Exception, SystemExit) as error:
            raise AlgorithmError(f"{title} cannot be imported: {_describe(error)}") from error
        if not callable(function):
            raise AlgorithmError(f"{title} is {function!r:.60}; name a function or a class")
        return UserAlgorithm(title, function, self.live)

    def source_files(self, name: str) -> list[Path]:
        """The algorithm's files beside the scenario."""
        if self.folder is None or not is_reference(name):
            return []
        return source_files(self.folder, name.partition(":")[0])

    def digest(self, subject: str, name: str) -> str:
        """Changes when the algorithm's files do."""
        module = inspect.getmodule(self.load(subject, name).function)
        installed = [Path(file) for file in [getattr(module, "__file__", None)] if file]
        files = self.source_files(name) or filter(Path.is_file, installed)
        return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()

    def _import(self, subject: str, name: str) -> Any:
        if not is_reference(name):
            entries = {e.value: e for e in registered(subject).get(name.lower(), ())}
            if not entries:
                raise MalformedError("is registered by no package here; install its package")
            if len(entries) > 1:
                choices = " or ".join(sorted(entries))
                raise MalformedError(f"is registered by several packages; name {choices}")
            return entries.popitem()[1].load()
        module_name, _, attribute = name.partition(":")
        folder = self.folder
        if (subject, name) in self.typed and (not folder or source_files(Path.cwd(), module_name)):
            folder = Path.cwd()
        try:
            module = import_from(folder, module_name)
        except ModuleNotFoundError as error:
            if not f"{module_name}.".startswith(f"{error.name}."):
                raise
            beside = f"put it in {folder}, " if folder else ""
            cure = f"{beside}install it, or add its folder to PYTHONPATH"
            raise MalformedError(f"needs the module '{module_name}'; {cure}") from None
        try:
            return reduce(getattr, attribute.split("."), module)
        except AttributeError:
            where = getattr(module, "__file__", None) or module_name
            raise MalformedError(f"is not in {where}; define '{attribute}' there") from None


class UserAlgorithm:
    """A user's callable. Whatever goes wrong in it is reported under its name."""

    def __init__(self, title: str, function: Callable[..., Any], live: Live | None) -> None:
        self.title, self.function, self.live = title, function, live
        self._instance: Any = None
        self._failures = 0

    def call(self, *arguments: Any, **offered: Any) -> Any:
        """It gets those of `offered` that it has a parameter for. A class is made once."""
        if self._instance is None:
            self._instance = self.function() if inspect.isclass(self.function) else self.function
        wanted: Mapping[str, object] = {}
        # A compiled function may have no signature.
        with suppress(TypeError, ValueError):
            wanted = inspect.signature(self._instance).parameters
        return self._instance(*arguments, **{k: v for k, v in offered.items() if k in wanted})

    def guard(self, attempt: Callable[[], T], default: str, fallback: Callable[[], T]) -> T:
        """Raises `AlgorithmError` if the attempt fails, except on a live fleet."""
        try:
            return attempt()
        except (Exception, SystemExit) as error:
            problem = error if isinstance(error, MalformedError) else f"raised {_describe(error)}"
            if self.live is None:
                raise AlgorithmError(f"{self.title} {problem}") from error
            self._failures += 1
            # The 1st, 2nd, 4th and so on: a failure in every round must not flood the log.
            if self._failures.bit_count() == 1:
                count = f" (failure {self._failures})" if self._failures > 1 else ""
                self.live.report(f"{self.title} {problem}; falling back to {default}{count}")
        return fallback()


def by_name(algorithm: str | Callable[..., Any]) -> tuple[str, Loader]:
    """For the Python API, which also takes the callable itself."""
    if not callable(algorithm):
        return algorithm, Loader()
    named = algorithm if hasattr(algorithm, "__name__") else type(algorithm)
    module, name = (re.sub(r"[^\w.]", "", str(n)) for n in (named.__module__, named.__name__))
    reference = f"{module}:{name}" if is_reference(f"{module}:{name}") else "unnamed:algorithm"
    return reference, Loader(given={reference: algorithm})


def as_list(value: object, expected: str) -> list[Any]:
    if isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim):
        return list(value)
    raise MalformedError(f"returned {value!r:.60} in place of {expected}")


def as_indices(value: object, count: int, thing: str) -> list[int]:
    items = as_list(value, f"a list of {thing} indices")
    for item in items:
        if isinstance(item, bool) or not isinstance(item, int | np.integer):
            raise MalformedError(f"returned {item!r:.60} in place of a whole number")
        if not 0 <= item < count:
            raise MalformedError(f"returned {thing} {item}, but they run from 0 to {count - 1}")
    return [int(item) for item in items]


def _describe(error: BaseException) -> str:
    """One line, with the place in the user's code."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((_OUR_SOURCE, "<frozen"))
        and "importlib" not in frame.filename
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" at {own[-1].filename}:{own[-1].lineno}" if own else ""
    text = " ".join(str(error).split())
    return f"{type(error).__name__}{place}{f': {text:.300}' if text else ''}"
