"""The base's list of the areas that an operator has closed."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count

import shapely
from numpy.typing import ArrayLike

from fleetsense.building.messages import Closure, Closures
from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.geometry import as_points, to_xy
from fleetsense.core.yaml_file import MOST_METRES
from fleetsense.field.field import simple_polygon

MOST_CLOSURES, MOST_CORNERS = 100, 100
_LONGEST_ID = 60


def closure_of(name: str, corners: ArrayLike) -> Closure:
    """Two corners are the opposite ones of a rectangle. Raises `InputError` if it is no area."""
    places = [to_xy(corner) for corner in as_points(corners, "the closure's corners")]
    if len(places) == 2:
        (left, bottom), (right, top) = places
        places = [(left, bottom), (right, bottom), (right, top), (left, top)]
    closure = Closure(name, tuple(places))
    closed_area(closure)
    return closure


def closed_area(closure: Closure) -> shapely.Polygon:
    """Raises `InputError` for a closure that is no area."""
    if len(closure.id) > _LONGEST_ID or not closure.id.isprintable():
        raise InputError(f"a closure's id is one line of up to {_LONGEST_ID} characters")
    if len(closure.corners) > MOST_CORNERS:
        raise InputError(f"a closure has at most {MOST_CORNERS} corners")
    if any(abs(value) > MOST_METRES for corner in closure.corners for value in corner):
        raise InputError("a corner of the closure is too far off; give metres in the map frame")
    return simple_polygon(closure.corners, "the closure")


class ClosureList:
    """Checks, names and saves the operator's closures."""

    def __init__(self, floor: shapely.Geometry) -> None:
        self.warning = ""
        """Why the latest change was not saved, if it was not. It holds all the same."""
        self._floor = floor
        self._closures: dict[str, Closure] = {}
        self._save: Callable[[Sequence[Closure]], None] = lambda closures: None

    @property
    def message(self) -> Closures:
        return Closures(tuple(self._closures.values()))

    def resume(self, saved: Iterable[Closure], save: Callable[[Sequence[Closure]], None]) -> None:
        self._closures, self._save = {closure.id: closure for closure in saved}, save

    def change(self, closure: Closure) -> str:
        """Adds or replaces a closure, or with no corners lifts it. Returns its id."""
        name = closure.id or self._name_for(closure)
        if closure.corners:
            self._check(closure)
            self._closures[name] = Closure(name, closure.corners)
        elif self._closures.pop(closure.id, None) is None:
            known = ", ".join(self._closures) or "none"
            raise InputError(f"no closure has the id {closure.id!r:.70}; in force: {known}")
        try:
            self.warning = ""
            self._save(self.message.closures)
        except FleetError as error:
            self.warning = f"{error}, so a restart of the dispatcher will undo this"
        return name

    def _name_for(self, closure: Closure) -> str:
        """A request that is made twice makes one closure."""
        same = (known.id for known in self._closures.values() if known.corners == closure.corners)
        names = (f"closure{number}" for number in count(1))
        return next(same, "") or next(name for name in names if name not in self._closures)

    def _check(self, closure: Closure) -> None:
        if not closed_area(closure).intersects(self._floor):
            left, bottom, right, top = self._floor.bounds
            span = f"x from {left:.1f} to {right:.1f} and y from {bottom:.1f} to {top:.1f}"
            raise InputError(f"the closure covers no part of the floor, which has {span}")
        if len(self._closures.keys() - {closure.id}) >= MOST_CLOSURES:
            raise InputError(f"there are {MOST_CLOSURES} closures already; lift one")
