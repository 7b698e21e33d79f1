"""Reads a YAML file against a JSON Schema, and points at the line of whatever is wrong."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft7Validator, ValidationError

from fleetsense.core.errors import InputError, suggest
from fleetsense.core.text_file import find_file, read_text

Place = Sequence[str | int]
Schema = dict[str, Any]

_MOST_VALUES = 1_000_000
_MOST_DEPTH = 32
_TOO_MUCH = (
    f"is nested too deeply or too large; keep to {_MOST_DEPTH} levels and {_MOST_VALUES:,} values"
)
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
"""A comma that may mark thousands as well as decimals."""
_INTEGER = re.compile(r"[-+]?\d{1,18}")
_DECIMAL = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_KINDS = {
    "array": "a list",
    "boolean": "true or false",
    "integer": "a whole number",
    "null": "nothing",
    "number": "a number",
    "object": "keys with values",
    "string": "text",
}

MOST_METRES = 1e8
COORDINATE: Schema = {"type": "number", "minimum": -MOST_METRES, "maximum": MOST_METRES}


def numbers(least: int, most: int, description: str) -> Schema:
    """The schema of a short list of numbers, such as a point."""
    limits = {"minItems": least, "maxItems": most}
    return {"type": "array", "items": COORDINATE, "description": description, **limits}


def parse_number(text: str) -> float | None:
    """A plain decimal number, or None. Unlike `float`, this takes no 'nan' and no '1_000'."""
    return float(text) if _DECIMAL.fullmatch(text) and math.isfinite(float(text)) else None


class YamlFile:
    """`data` holds the checked values. Keys are case-blind, and scalars follow YAML 1.2.

    Below a schema that is marked `verbatim`, every scalar stays text.
    """

    def __init__(
        self, path: Path, schema: Schema, changes: Mapping[str, str] | None = None
    ) -> None:
        """`changes` replace values, by dotted keys, as if they were written in the file."""
        self.path = path
        self.warnings: list[str] = []
        """Of the files that this one names."""
        self._changes = {tuple(key.split(".")): text for key, text in (changes or {}).items()}
        self._lines: dict[tuple[str | int, ...], int] = {}
        root = self._compose()
        if not isinstance(root, yaml.MappingNode):
            raise self.error(
                (),
                f"expected the keys {', '.join(schema['required'])}"
                if schema["required"]
                else "expected keys with values",
            )
        self.data: dict[str, Any] = self._build(root, (), schema)
        for place, text in self._changes.items():
            self._change(place, text, schema)
        errors = Draft7Validator(schema).iter_errors(self.data)
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        first = min(errors, key=lambda e: e.validator != "additionalProperties", default=None)
        if first is not None:
            raise self._explain(first)

    def error(self, place: Place, problem: str) -> InputError:
        return InputError(f"{self.locate(place)}: {problem}")

    def resolve(self, place: Place, name: str) -> Path:
        """The file that a value names, relative to this one."""
        path = find_file(self.path.parent, name)
        if os.path.isdir(path):  # noqa: PTH112 (Path's can raise)
            raise self.error(place, f"{path} is a folder; name the file in it")
        if not os.path.isfile(path):  # noqa: PTH113 (Path's can raise)
            raise self.error(place, f"there is no file {path}; paths are relative to this file")
        return path

    def _change(self, place: tuple[str, ...], text: str, schema: Schema) -> None:
        section, keys = self.data, list(place[:-1])
        while keys:
            key = keys.pop(0)
            items = _schema_of(key, schema).get("items", {})
            if keys and "name" in items.get("required", ()):
                # In a list of named entries, the next key is a name.
                section, schema = _entry_named(section, key, keys.pop(0)), items
                continue
            if not isinstance(section.get(key), dict):
                section[key] = {}
            section, schema = section[key], _schema_of(key, schema)
        is_text = _schema_of(place[-1], schema).get("type") == "string"
        section[place[-1]] = text if is_text else _plain_value(text)

    def is_changed(self, *place: str | int) -> bool:
        return bool(place) and any(changed[: len(place)] == place for changed in self._changes)

    def locate(self, place: Place) -> str:
        if self.is_changed(*place) and (
            tuple(place) in self._changes or tuple(place) not in self._lines
        ):
            return f"{self.path.name}, as changed: {'.'.join(map(str, place))}"
        known = tuple(place)
        while known and known not in self._lines:
            known = known[:-1]
        name = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place)
        location = f"{self.path}:{self._lines.get(known, 1)}"
        return f"{location}: {name.lstrip('.')}" if name else location

    def _compose(self) -> yaml.Node | None:
        try:
            text = read_text(self.path)
            self._check_size(text)
            root: yaml.Node | None = yaml.compose(text, Loader=_LOADER)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            problem = ", ".join(filter(None, [error.context, error.problem]))
            cure = "check the brackets, quotes and indentation up to this line"
            cure += ", and indent with spaces"
            # It looks like a space, and the parser may stumble only on the next line.
            for number, written in enumerate(text.split("\n")[:line], 1):
                if number >= line - 1 and "\N{NO-BREAK SPACE}" in written.partition("#")[0]:
                    cure += f"; line {number} has a no-break space, so type its spaces again"
            raise InputError(f"{self.path}:{line}: not valid YAML ({problem}); {cure}") from error
        except (yaml.YAMLError, RecursionError) as error:
            raise InputError(f"{self.path}: not valid YAML ({error})") from error
        return root

    def _check_size(self, text: str) -> None:
        """Before anything is built: libyaml's composer would overflow the stack."""
        depth = values = 0
        for event in yaml.parse(text, Loader=_LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            values += isinstance(event, yaml.NodeEvent)
            # A value may have a key, which is a node too.
            if depth > _MOST_DEPTH or values > 2 * _MOST_VALUES:
                line = event.start_mark.line + 1 if event.start_mark else 1
                raise InputError(f"{self.path}:{line}: {_TOO_MUCH}")

    def _build(self, node: yaml.Node, place: tuple[str | int, ...], schema: Schema) -> Any:
        self._lines.setdefault(place, node.start_mark.line + 1)
        if len(place) > _MOST_DEPTH or len(self._lines) > _MOST_VALUES:
            raise self.error(place[:1], f"{_TOO_MUCH}, aliases included")
        if isinstance(node, yaml.SequenceNode):
            items = schema if schema.get("verbatim") else schema.get("items", {})
            return [self._build(item, (*place, i), items) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.ScalarNode):
            # The schema, not the quotes, tells text from numbers: the id 007 is not seven.
            is_text = schema.get("verbatim") or (schema.get("type") == "string" and node.value)
            if schema.get("type") == "number" and not THOUSANDS.fullmatch(node.value):
                number = parse_number(node.value.replace(",", ".")) if "," in node.value else None
                return _plain_value(node.value) if number is None else number
            return node.value if is_text else _plain_value(node.value)
        values: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key = str(key_node.value).lower()
            self._lines[(*place, key)] = key_node.start_mark.line + 1
            if key in values:
                raise self.error((*place, key), "is given twice; keep one")
            if key == "<<" and isinstance(value_node, yaml.MappingNode):
                inherited = self._build(value_node, (*place, key), schema)
            else:
                inner = schema if schema.get("verbatim") else _schema_of(key, schema)
                values[key] = self._build(value_node, (*place, key), inner)
        return inherited | values

    def _explain(self, error: ValidationError) -> InputError:
        place = list(error.absolute_path)
        schema: Any = error.schema
        value: Any = error.instance
        limit: Any = error.validator_value
        if error.validator == "additionalProperties":
            key = next(key for key in value if key not in schema["properties"])
            cure = suggest(key, schema["properties"])
            if ":" in key:
                cure = "put a space after the colon"
            elif key.partition(".")[0] in schema["properties"]:
                cure = "nest it, as {}: {{{}: ...}}".format(*key.split(".", 1))
            elif key.isdecimal():
                cure = "within braces a comma parts the entries, so write decimals with a point"
            return self.error([*place, key], f"unknown key; {cure}")
        if error.validator == "required":
            key = next(key for key in limit if key not in value)
            return self.error(
                place, f"'{key}' is missing; add it{_hint(schema['properties'][key])}"
            )
        if error.validator == "enum":
            problem = f"'{value}' is unknown; {suggest(str(value), map(str, limit))}"
            return self.error(place, problem)
        if error.validator == "type":
            kinds = [limit] if isinstance(limit, str) else limit
            problem = f"expected {' or '.join(_KINDS[k] for k in kinds)}, found {_show(value)}"
        elif error.validator in ("minItems", "maxItems"):
            bound = "at least" if error.validator == "minItems" else "at most"
            problem = f"has {len(value)} entries; give {bound} {limit}"
        else:
            problem = error.message
        return self.error(place, problem + _hint(schema))


def _entry_named(section: dict[str, Any], key: str, name: str) -> dict[str, Any]:
    if not isinstance(section.get(key), list):
        section[key] = []
    for entry in section[key]:
        if isinstance(entry, dict) and entry.get("name") == name:
            return entry
    section[key].append(new := {"name": name})
    return new


def _schema_of(key: str, section: Schema) -> Schema:
    """A section whose keys the user names has one schema for them all."""
    found = section.get("properties", {}).get(key) or section.get("additionalProperties")
    return found if isinstance(found, dict) else {}


def _plain_value(text: str) -> Any:
    # PyYAML follows YAML 1.1, where 1e3 is text, 010 is eight and 1:30 is ninety.
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    number = parse_number(text)
    return text if number is None else number


def _hint(schema: Mapping[str, Any]) -> str:
    return f" ({schema['description'].rstrip('.')})" if "description" in schema else ""


def _show(value: object) -> str:
    return "nothing" if value is None else f"{value!r:.60}"
