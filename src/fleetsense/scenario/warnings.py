"""What a scenario allows, and its author probably did not mean."""

import math
from collections.abc import Iterator

from fleetsense.core.geometry import XY, Pose
from fleetsense.core.progress import with_progress
from fleetsense.core.radio import RadioSettings
from fleetsense.core.yaml_file import YamlFile
from fleetsense.dispatch.gridsd.grid import Grid
from fleetsense.scenario.model import Event, Fault, Scenario


def start_warnings(
    file: YamlFile, starts: dict[str, Pose], base: XY, radio: RadioSettings
) -> Iterator[str]:
    if all(math.dist(pose.xy, base) > radio.range for pose in starts.values()):
        yield f"{file.locate(['base'])}: no robot starts in its radio range; all will seem failed"
    for index, pose in enumerate(file.data["robots"].get("poses", [])):
        if any(abs(yaw) > 2 * math.pi + 0.01 for yaw in pose[2:]):
            yield f"{file.locate(['robots', 'poses', index])}: the yaw is in radians, not degrees"


def event_warnings(scenario: Scenario, events: dict[Event, str]) -> Iterator[str]:
    duration, roadmap = scenario.duration, scenario.roadmap
    for event, location in with_progress(events.items(), "Checking events", len(events)):
        if event.time >= duration:
            yield f"{location}: comes too late for a mission of {duration:g} s; it stays pending"
        elif roadmap.space.nearest(event.position, roadmap.reach) is None and not (
            scenario.roster.arrivals and scenario.everyone.can_serve(event.position, ())
        ):
            x, y = event.position
            yield f"{location}: no robot can reach [{x:g}, {y:g}]; the event will be refused"


def fault_warnings(file: YamlFile, faults: tuple[Fault, ...], duration: float) -> Iterator[str]:
    for index, fault in enumerate(faults):
        if fault.at >= duration:
            yield f"{file.locate(['faults', index])}: comes after the mission's end"


def detection_warnings(scenario: Scenario, events: dict[Event, str]) -> Iterator[str]:
    for event, location in events.items() if scenario.detects else ():
        if not scenario.chances_of_detecting(event.position):
            yield f"{location}: is in no static sensor's range and sight; it stays pending"


def grid_warnings(file: YamlFile, grid: Grid, radio_range: float) -> Iterator[str]:
    if grid.side * math.sqrt(5) > radio_range * (1 + 1e-9):
        yield (
            f"{file.locate(['dispatch', 'alpha'])}: heads of cells side by side may not hear each "
            f"other; use at most {radio_range / math.sqrt(5):.3g}"
        )
