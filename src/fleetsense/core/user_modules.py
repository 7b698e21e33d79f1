"""Python modules that lie beside a scenario."""

import ast
import importlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType

_imported: dict[str, Path] = {}
"""The folder that each of them came from, by its top-level name."""
_added_to_path: set[str] = set()


def import_from(folder: Path | None, name: str) -> ModuleType:
    """From the folder if it holds the module, or else from Python's own path."""
    files = source_files(folder, name) if folder else []
    tops = {file.relative_to(folder).parts[0].removesuffix(".py") for file in files if folder}
    for top in {name.partition(".")[0], *tops}:
        if _imported.get(top, folder) != folder:
            _forget(top)
    importlib.invalidate_caches()
    if folder is None or not files:
        return importlib.import_module(name)
    for top in tops & sys.modules.keys():
        if _imported.get(top) != folder and not _lies_in(sys.modules[top], folder):
            raise ImportError(f"'{top}' in {folder} has the name of another module; rename it")
    _imported.update(dict.fromkeys(tops, folder))
    sys.path.insert(0, str(folder))
    try:
        return importlib.import_module(name)
    finally:
        # Last on the path, the folder serves the user's late imports, and shadows no library.
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
            _added_to_path.add(str(folder))


def source_files(folder: Path, name: str) -> list[Path]:
    """The module's files in the folder, and those there that they import. None is run."""
    found: list[Path] = []
    waiting = [name]
    while waiting:
        parts = waiting.pop().split(".")
        for depth in range(1, len(parts) + 1):
            stem = folder.joinpath(*parts[:depth])
            for file in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")):
                if file not in found and file.is_file():
                    found.append(file)
                    waiting += _imports_of(file, file.parent.relative_to(folder).parts)
    return sorted(found)


def _imports_of(file: Path, package: tuple[str, ...]) -> Iterator[str]:
    # Importing the file reports what is wrong with it.
    with suppress(SyntaxError, ValueError, OSError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = package[: max(0, len(package) + 1 - node.level)] if node.level else ()
                module = [*base, *filter(None, [node.module])]
                yield from (".".join([*module, alias.name]) for alias in node.names)


def _forget(top: str) -> None:
    """Another scenario's module of the same name must not stand in for this one's."""
    folder = _imported.pop(top)
    for name in [name for name in sys.modules if name.partition(".")[0] == top]:
        del sys.modules[name]
    if str(folder) in _added_to_path and str(folder) in sys.path:
        sys.path.remove(str(folder))


def _lies_in(module: ModuleType, folder: Path) -> bool:
    places = getattr(module, "__path__", None) or [getattr(module, "__file__", None) or "/"]
    return any(Path(place).resolve().parent == folder.resolve() for place in places)
