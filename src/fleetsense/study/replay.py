"""Rebuilds a mission's results from its bag, and asks what would have happened otherwise."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.core.protocol import Message
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.dispatch.server.event_tracker import is_a_watch
from fleetsense.record.bag_reader import OUR_PACKAGE, Bag
from fleetsense.record.folder import (
    WHAT_IF,
    csv_text,
    prepare_folder,
    read_summary,
    replace_file,
    spare_a_recording,
)
from fleetsense.record.mission_time import MissionTime
from fleetsense.record.truth import GroundTruth
from fleetsense.scenario import Event, Scenario, load_scenario
from fleetsense.scenario.bundle import ScenarioBundle
from fleetsense.scenario.user_algorithms import check_algorithms
from fleetsense.sim.mission import Simulation
from fleetsense.study.batch import with_error
from fleetsense.study.measures import MEASURES, measures
from fleetsense.view.mission_log import MissionLog
from fleetsense.view.summary import as_table


def is_a_mission(bag: Bag) -> bool:
    return bool(bag.topics_of(f"{OUR_PACKAGE}GroundTruth"))


@contextmanager
def scenario_file(bag: Bag, given: Path | None, allow_code: bool = False) -> Iterator[Path]:
    """The one that was named, or else the bag's own."""
    if given is not None:
        yield given
        return
    bundle = next(bag.ours([ScenarioBundle]), None)
    if bundle is None:
        raise InputError(f"{bag.path}: has no /fleet/scenario; name its scenario with --scenario")
    with tempfile.TemporaryDirectory() as folder:
        yield bundle.unpack(Path(folder), allow_code)


def rebuild(bag: Bag, scenario: Scenario, out: Path) -> None:
    bag.must_not_be_replaced_in(out)
    spare_a_recording(out)
    prepare_folder(out, scenario)
    with closing(MissionLog(scenario, out, quiet=True)) as log:
        kinds: tuple[type[Message], ...] = MissionLog.listens
        for message in bag.ours(kinds):
            log.record(message)


def changed_scenario(path: Path, changes: Mapping[str, str]) -> Scenario:
    """Ready to simulate. An algorithm that the user names in the changes needs no permission."""
    scenario = load_scenario(path, changes)
    subjects = [key.partition(".")[0] for key in changes if key.endswith(".algorithm")]
    typed = frozenset((subject, getattr(scenario, subject).algorithm) for subject in subjects)
    scenario = replace(scenario, loader=replace(scenario.loader, typed=typed))
    check_algorithms(scenario)
    return scenario


def what_if(bag: Bag, path: Path, changes: Mapping[str, str], out: Path) -> str:
    """Simulates the recorded events under the changes, beside the results that are in `out`."""
    recorded, happened = load_scenario(path), read_summary(out)
    raised: dict[str, EventStatus] = {}
    cancelled = set()
    convert = MissionTime().convert
    for event in chain.from_iterable(map(convert, bag.ours([EventStatus, GroundTruth]))):
        if not isinstance(event, EventStatus):
            continue
        raised.setdefault(event.id, event)
        if event.status is Status.CANCELLED:
            cancelled.add(event.id)
    written = {event.id for event in recorded.events}
    live = [
        Event(e.id, e.time, e.position, e.stay, e.priority, e.deadline, by_operator=not e.reporter)
        for e in raised.values()
        if e.id not in written and not is_a_watch(e)
    ]
    events = sorted(
        (e for e in (*recorded.events, *live) if e.id not in cancelled), key=lambda e: e.time
    )
    changed = changed_scenario(path, changes)
    duration = changed.duration if "duration" in changes else happened["time"]
    scenario = replace(changed, events=tuple(events), duration=duration)

    folder = out / WHAT_IF
    prepare_folder(folder, scenario)
    with closing(MissionLog(scenario, folder, quiet=True)) as log:
        Simulation(scenario, log.record).run()
    both = measures(happened), measures(read_summary(folder))
    cells = [
        [name, *(f"{side[name]:.10g}".replace("nan", "") for side in both)] for name in MEASURES
    ]
    replace_file(folder / "comparison.csv", csv_text([["measure", "recorded", "what_if"], *cells]))
    rows = [
        [label, *(with_error([side[name]]) for side in both)] for name, label in MEASURES.items()
    ]
    return as_table([["", "Recorded", "What if"], *rows])
