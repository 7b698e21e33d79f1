"""Finds a bag's files and opens each by its content. `metadata.yaml` is only a hint."""

import re
from pathlib import Path, PureWindowsPath

from fleetsense.core.errors import InputError
from fleetsense.core.yaml_file import YamlFile
from fleetsense.record.storage import mcap, sqlite
from fleetsense.record.storage.base import ZSTD_MAGIC, Allowance, Storage, unpacked

_METADATA = "metadata.yaml"
_NAME = re.compile(r"(.*?)(?:_(\d{1,9}))?\.(?:mcap|db3)(\.zstd)?", re.DOTALL)


def find_files(path: Path, warnings: list[str]) -> tuple[Path, list[Path]]:
    """The bag's folder (or its lone file), and its files in the order of their recording."""
    if path.is_file() and not (path.parent / _METADATA).is_file():
        if not _NAME.fullmatch(path.name):
            cure = "convert it with rosbags-convert" if path.suffix == ".bag" else "name its folder"
            raise InputError(f"{path}: is no ROS 2 bag; {cure}")
        if len(_series(path.parent).get(_series_of(path.name), ())) > 1:
            warnings.append(f"{path}: is one of several files; name their folder to read them all")
        return path, [path]
    for folder in [path.parent] if path.is_file() else [path, path / "bag"]:
        if series := _series(folder):
            return folder, _files_in(folder, series, warnings)
    raise InputError(f"{path}: is no bag; name the folder that holds its .mcap or .db3 files")


def open_file(path: Path, scratch: Path, allowance: Allowance) -> Storage | None:
    """None if it does not even begin like a bag's file."""
    source = path
    if _beginning(path).startswith(ZSTD_MAGIC):
        source = scratch / path.stem
        # Measured first, so that a file that is refused never fills the disk.
        with path.open("rb") as file:
            for block in unpacked(file, "zstd"):
                allowance.spend(path, len(block))
        with path.open("rb") as file, source.open("wb") as copy:
            copy.writelines(unpacked(file, "zstd"))
    if _beginning(source).startswith(mcap.MAGIC):
        return mcap.McapFile(path, source, allowance)
    if _beginning(source) == sqlite.MAGIC:
        return sqlite.SqliteFile(path, source, scratch)
    return None


def _beginning(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(sqlite.MAGIC))


def _series_of(name: str) -> str:
    return found[1] if (found := _NAME.fullmatch(name)) else name


def _series(folder: Path) -> dict[str, dict[int, Path]]:
    """The files of each recording, by their numbers."""
    series: dict[str, dict[int, Path]] = {}
    # A file comes before its compressed copy, which a power cut may have left unfinished.
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if (found := _NAME.fullmatch(path.name)) and path.is_file() and path.name[:2] != "._":
            series.setdefault(found[1], {}).setdefault(int(found[2] or -1), path)
    return series


def _files_in(folder: Path, series: dict[str, dict[int, Path]], warnings: list[str]) -> list[Path]:
    listed = _listed(folder, warnings)
    names = [name for name in dict.fromkeys(map(_series_of, listed)) if name in series]
    if not names and len(series) > 1:
        firsts = ", ".join(min(files.items())[1].name for files in series.values())
        raise InputError(f"{folder}: holds several recordings ({firsts:.300}); name one of them")
    files = [path for name in names or series for _, path in sorted(series[name].items())]
    stems = {path.name.removesuffix(".zstd") for path in files}
    missing = [name for name in listed if name.removesuffix(".zstd") not in stems]
    numbers = sorted(series[_series_of(files[0].name)])
    if not listed and numbers[-1] - numbers[0] >= len(numbers) and numbers[0] >= 0:
        missing = [f"a file between numbers {numbers[0]} and {numbers[-1]}"]
    if missing:
        warnings.append(f"{folder}: lacks {', '.join(missing):.300}; reading the rest")
    others = [p.name for p in sorted(folder.iterdir()) if _NAME.fullmatch(p.name)]
    if ignored := [name for name in others if name.removesuffix(".zstd") not in stems]:
        warnings.append(f"{folder}: ignoring {', '.join(ignored):.300}, as no part of this bag")
    return files


def _listed(folder: Path, warnings: list[str]) -> list[str]:
    path = folder / _METADATA
    try:
        information = YamlFile(path, {"required": []}).data["rosbag2_bagfile_information"]
        return [PureWindowsPath(name).name for name in information["relative_file_paths"]]
    except (InputError, KeyError, TypeError):
        problem = "cannot be read" if path.exists() else "is missing"
        warnings.append(f"{path}: {problem}; reading the files in the order of their numbers")
        return []
