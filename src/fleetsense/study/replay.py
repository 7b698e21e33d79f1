"""Rebuilds a mission's results from its bag, and asks what would have happened otherwise."""

import math
import tempfile
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.core.health import Alarm
from fleetsense.core.protocol import MOST_SECONDS, Message
from fleetsense.dispatch.messages import EventNeeds, EventStatus, Status
from fleetsense.dispatch.server.event_tracker import is_a_watch
from fleetsense.missions.messages import MissionStatus, SensorState
from fleetsense.record.bag_reader import OUR_PACKAGE, Bag
from fleetsense.record.checkpoint import origins_in_bag
from fleetsense.record.folder import (
    WHAT_IF,
    csv_text,
    prepare_folder,
    read_summary,
    replace_file,
    spare_a_recording,
)
from fleetsense.record.mission_time import MissionTime, Origin
from fleetsense.record.own_mcap import first_track_entry, numbered_files
from fleetsense.record.truth import GroundTruth
from fleetsense.scenario import Event, Scenario, load_scenario
from fleetsense.scenario.bundle import ScenarioBundle
from fleetsense.scenario.user_algorithms import check_algorithms
from fleetsense.sim.mission import Simulation
from fleetsense.study.batch import with_error
from fleetsense.study.measures import MEASURES, measures
from fleetsense.view.mission_log import MissionLog
from fleetsense.view.summary import as_table

_LATCHED: tuple[type[Message], ...] = GroundTruth, Alarm, MissionStatus, SensorState
_MOST_REPEATED = 2000


def is_a_mission(bag: Bag) -> bool:
    return bool(bag.topics_of(f"{OUR_PACKAGE}GroundTruth"))


@contextmanager
def scenario_file(bag: Bag, given: Path | None, allow_code: bool = False) -> Iterator[Path]:
    """The one that was named, or else the bag's own."""
    if given is not None:
        yield given
        return
    # It may have been changed at a restart.
    bundle = next(iter(deque(bag.ours([ScenarioBundle]), maxlen=1)), None)
    if bundle is None:
        raise InputError(f"{bag.path}: has no /fleet/scenario; name its scenario with --scenario")
    with tempfile.TemporaryDirectory() as folder:
        yield bundle.unpack(Path(folder), allow_code)


def rebuild(bag: Bag, scenario: Scenario, out: Path, overwrite: bool = False) -> None:
    bag.must_not_be_replaced_in(out)
    spare_a_recording(out, overwrite)
    origins = _origins(bag)
    if any(origin > MOST_SECONDS for origin, _ in origins) and not scenario.names_duration:
        scenario = replace(scenario, duration=math.inf)
    scenario = _within(bag, scenario)
    prepare_folder(out, scenario, overwrite=overwrite)
    with closing(MissionLog(scenario, out, quiet=True)) as log:
        log.mission_time.origins += origins
        kinds: tuple[type[Message], ...] = MissionLog.listens
        messages = bag.ours(kinds)
        for message in _once_each(messages) if len(numbered_files(bag.folder)) > 1 else messages:
            log.record(message)


def _once_each(messages: Iterator[Message]) -> Iterator[Message]:
    """A recorder that has started again was sent the latest of the latched topics once more."""
    seen = {kind: dict[Message, None]() for kind in _LATCHED}
    for message in messages:
        if (own := seen.get(type(message))) is not None:
            if message in own:
                continue
            own[message] = None
            if len(own) > _MOST_REPEATED:
                del own[next(iter(own))]
        yield message


def _origins(bag: Bag) -> list[Origin]:
    """Times count from the first start, even if the budget has removed the bag's first files."""
    return [origin for origin in origins_in_bag(bag.folder)[:1] if origin[0] > MOST_SECONDS]


def _within(bag: Bag, scenario: Scenario) -> Scenario:
    """Without the events from before the files that the budget has left."""
    files = numbered_files(bag.folder)
    first = first_track_entry(files[min(files)]) if files and 0 not in files else None
    if first is None:
        return scenario
    bag.warn(f"{bag.path}: begins at {first[0]:.10g} s of its mission; earlier files are gone")
    return replace(scenario, events=tuple(e for e in scenario.events if e.time >= first[0]))


def changed_scenario(path: Path, changes: Mapping[str, str]) -> Scenario:
    """Ready to simulate. An algorithm that the user names in the changes needs no permission."""
    scenario = load_scenario(path, changes)
    subjects = [key.partition(".")[0] for key in changes if key.endswith(".algorithm")]
    typed = frozenset((subject, getattr(scenario, subject).algorithm) for subject in subjects)
    scenario = replace(scenario, loader=replace(scenario.loader, typed=typed))
    if "duration" in changes and math.isinf(scenario.duration):
        raise InputError("--what-if duration: a what-if must end; give seconds")
    check_algorithms(scenario)
    return scenario


def what_if(bag: Bag, path: Path, changes: Mapping[str, str], out: Path) -> str:
    """Simulates the recorded events under the changes, beside the results that are in `out`."""
    recorded, happened = load_scenario(path), read_summary(out)
    raised: dict[str, EventStatus] = {}
    cancelled, needs = set(), dict[str, tuple[str, ...]]()
    convert = MissionTime(_origins(bag)).convert
    for event in chain.from_iterable(
        map(convert, bag.ours([EventStatus, EventNeeds, GroundTruth]))
    ):
        if isinstance(event, EventNeeds):
            needs |= event.by_event
        if not isinstance(event, EventStatus):
            continue
        raised.setdefault(event.id, event)
        if event.status is Status.CANCELLED:
            cancelled.add(event.id)
    written = {event.id for event in recorded.events}
    live = [
        Event(
            e.id,
            e.time,
            e.position,
            e.stay,
            e.priority,
            e.deadline,
            by_operator=not e.reporter,
            needs=needs.get(e.id, ()),
        )
        for e in raised.values()
        if e.id not in written and not is_a_watch(e)
    ]
    events = sorted(
        (e for e in (*recorded.events, *live) if e.id not in cancelled), key=lambda e: e.time
    )
    changed = changed_scenario(path, changes)
    duration = changed.duration if "duration" in changes else happened["time"]
    scenario = replace(changed, events=tuple(events), duration=duration, endless_rate=0.0)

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
