"""The scenario's `zones`: where robots may not go, and where they must go slowly."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from fleetsense.building.zones import SpeedRule
from fleetsense.core.errors import InputError
from fleetsense.core.yaml_file import Place, YamlFile
from fleetsense.field import Field
from fleetsense.field.field import simple_polygon
from fleetsense.field.nav2_mask import OCCUPIED, Nav2Mask, read_nav2_mask

_OF_A_MASK = ("unit", "base", "multiplier")
_THICKEST_LINE = 0.4
"""Metres. A mask is painted over a map, whose lines it keeps even when the map has changed."""


@dataclass(frozen=True)
class WrittenZones:
    """The field with its keep-out zones, the slow zones, and the files that they came from."""

    field: Field
    speed_rules: tuple[SpeedRule, ...]
    files: tuple[Path, ...]


def read_zones(file: YamlFile, field: Field) -> WrittenZones:
    if "zones" not in file.data:
        return WrittenZones(field, (), ())
    reader, spec = _Reader(file, field), file.data["zones"]
    keep_out = [reader.keep_out(*entry) for entry in enumerate(spec.get("keep_out", []))]
    rules = [rule for entry in enumerate(spec.get("slow", [])) for rule in reader.slow(*entry)]
    if keep_out:
        field = field.keeping_out_of(shapely.union_all(keep_out))
        if field.free.difference(field.keep_out).is_empty:
            raise file.error(["zones", "keep_out"], "cover the whole field; leave some of it free")
    return WrittenZones(field, tuple(rules), tuple(dict.fromkeys(reader.files)))


class _Reader:
    """Reads one zone at a time, and notes the files that it needed."""

    def __init__(self, file: YamlFile, field: Field) -> None:
        self.files: list[Path] = []
        self._file, self._floor = file, field.free

    def keep_out(self, index: int, spec: dict[str, Any]) -> shapely.Geometry:
        place = "zones", "keep_out", index
        if self._is_a_polygon(place, spec):
            area = self._polygon(place, spec)
        else:
            mask = self._mask(place, spec)
            area = mask.area_of(mask.values == OCCUPIED)
            if self._is_much(mask.area_of((mask.values > 0) & (mask.values < OCCUPIED))):
                self._warn(place, "its grey cells, which Nav2 only avoids, are taken to be free")
        self._check_on_the_floor(place, area)
        self._check_clear(index, area, ("robots", "poses"), self._file.data["robots"].get("poses"))
        self._check_clear(index, area, ("docks",), self._file.data.get("docks"))
        return area

    def slow(self, index: int, spec: dict[str, Any]) -> list[SpeedRule]:
        place = "zones", "slow", index
        if self._is_a_polygon(place, spec):
            for key in spec.keys() & _OF_A_MASK:
                raise self._file.error([*place, key], "goes with a mask; give a polygon a speed")
            if "speed" not in spec:
                raise self._file.error(place, "needs a speed, in metres a second")
            rules = [SpeedRule(self._polygon(place, spec), float(spec["speed"]))]
        elif "speed" in spec:
            problem = "goes with a polygon; a mask's speeds come from its base and multiplier"
            raise self._file.error([*place, "speed"], problem)
        else:
            rules = self._speeds_of(place, spec, self._mask(place, spec))
        self._check_on_the_floor(place, shapely.union_all([rule.area for rule in rules]))
        return rules

    def _speeds_of(self, place: Place, spec: dict[str, Any], mask: Nav2Mask) -> list[SpeedRule]:
        """As Nav2's speed filter: a value of 0, and a limit of 0 or less, mean no limit."""
        is_percent = spec.get("unit", "percent") == "percent"
        if not is_percent and not spec.keys() >= {"base", "multiplier"}:
            raise self._file.error(place, "a mask in m/s needs its base and its multiplier")
        base, multiplier, rules = spec.get("base", 100.0), spec.get("multiplier", -1.0), []
        for value in np.unique(mask.values[mask.values > 0]).tolist():
            area, limit = mask.area_of(mask.values == value), base + multiplier * value
            if limit > 0:
                rules.append(SpeedRule(area, float(limit), is_percent))
            elif self._is_much(area):
                problem = f"its cells of value {value} give a speed of {limit:g}"
                self._warn(place, f"{problem}, which as in Nav2 means no limit; use keep_out")
        return rules

    def _is_a_polygon(self, place: Place, spec: dict[str, Any]) -> bool:
        if ("polygon" in spec) == ("mask" in spec):
            raise self._file.error(place, "give either polygon or mask")
        return "polygon" in spec

    def _polygon(self, place: Place, spec: dict[str, Any]) -> shapely.Geometry:
        try:
            return simple_polygon(spec["polygon"], "it")
        except InputError as error:
            raise self._file.error([*place, "polygon"], str(error)) from error

    def _mask(self, place: Place, spec: dict[str, Any]) -> Nav2Mask:
        mask = read_nav2_mask(self._file.resolve([*place, "mask"], spec["mask"]))
        self.files += mask.files
        self._file.warnings += mask.warnings
        return mask

    def _check_on_the_floor(self, place: Place, area: shapely.Geometry) -> None:
        if not area.intersects(self._floor):
            cure = "check its place, or a mask's origin, mode and negate"
            self._warn(place, f"restricts no part of the floor; {cure}")

    def _check_clear(self, zone: int, area: shapely.Geometry, key: Place, places: Any) -> None:
        for index, (x, y, *_) in enumerate(places or ()):
            if shapely.contains_xy(area, x, y):
                problem = f"[{x:g}, {y:g}] is in zones.keep_out[{zone}]; move it, or the zone"
                raise self._file.error([*key, index], problem)

    def _is_much(self, area: shapely.Geometry) -> bool:
        return not area.intersection(self._floor).buffer(-_THICKEST_LINE / 2, 1).is_empty

    def _warn(self, place: Place, text: str) -> None:
        self._file.warnings.append(f"{self._file.locate(place)}: {text}")
