"""What the scenario wants brought back from events."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from fleetsense.captures.settings import CaptureSpec
from fleetsense.core.errors import InputError, suggest
from fleetsense.dispatch.server.event_tracker import WATCH
from fleetsense.measurements.settings import Quantity


@dataclass(frozen=True)
class Wishes:
    """The scenario's captures, the events that name them, and the quantities that are measured."""

    specs: Mapping[str, CaptureSpec]
    written: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By the event's id; `ID@` stands for every occurrence of a recurring one."""
    quantities: tuple[Quantity, ...] = ()
    joined: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The sensors of each robot that the scenario does not list."""

    def measured_by(self, robot: str) -> dict[str, Quantity]:
        """Every visit of the robot brings back its readings of these."""
        if robot in self.joined:
            return {each.name: each for each in self.quantities if each.name in self.joined[robot]}
        return {each.name: each for each in self.quantities if robot in each.measured_by}

    def applies_to(self, event_id: str) -> bool:
        """A robot that stands watch brings nothing back."""
        return bool(event_id) and not event_id.startswith(WATCH)

    def for_event(self, event_id: str, asked: Iterable[str] = ()) -> tuple[str, ...]:
        series = self.written.get("".join(event_id.rpartition("@")[:2]), ())
        names = {*self.written.get(event_id, series), *asked}
        return tuple(name for name, spec in self.specs.items() if spec.always or name in names)


def check_names(names: Iterable[str], specs: Mapping[str, object]) -> tuple[str, ...]:
    """Like every key of a scenario, they are blind to case."""
    known = tuple(dict.fromkeys(name.lower() for name in names))
    for name in known:
        if name not in specs:
            cure = suggest(name, specs) if specs else "add it to the scenario's captures"
            raise InputError(f"no capture is named '{name:.60}'; {cure}")
    return known
