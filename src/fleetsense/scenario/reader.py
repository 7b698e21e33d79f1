"""Turns a scenario file into a checked `Scenario`."""

from collections.abc import Mapping
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from fleetsense.allocate.algorithms import AllocateSettings
from fleetsense.core.algorithm_names import ForeignName
from fleetsense.core.errors import InputError, suggest
from fleetsense.core.geometry import to_xy
from fleetsense.core.loader import Loader
from fleetsense.core.protocol import DISPATCHER
from fleetsense.core.radio import RadioSettings
from fleetsense.core.settings import SettingError, Settings
from fleetsense.core.text_file import code_page_warnings
from fleetsense.core.yaml_file import YamlFile
from fleetsense.deploy import DeploySettings
from fleetsense.dispatch import DispatchSettings
from fleetsense.dispatch.algorithms import GRIDSD
from fleetsense.dispatch.gridsd.grid import Grid
from fleetsense.field import Field
from fleetsense.measurements.settings import MAPPER
from fleetsense.missions.settings import SensorSettings
from fleetsense.monitor import MonitorSettings
from fleetsense.monitor.watchdog.settings import AlarmSettings
from fleetsense.robot.model import RobotSettings
from fleetsense.roster.settings import AdmissionSettings
from fleetsense.scenario.bundle import is_untrusted
from fleetsense.scenario.captures import read_captures
from fleetsense.scenario.docks import read_dock_headings, read_dock_models
from fleetsense.scenario.events import endless_rate, event_table, random_events, written_events
from fleetsense.scenario.faults import read_faults
from fleetsense.scenario.fit import check_docks, fit_warnings
from fleetsense.scenario.fixtures import (
    check_names,
    default_heads,
    read_docks,
    read_sensors,
    sensor_table,
)
from fleetsense.scenario.importance import image_path, is_learnt, learning_warnings, read_importance
from fleetsense.scenario.measurements import read_measurements
from fleetsense.scenario.missions import read_missions
from fleetsense.scenario.model import Scenario
from fleetsense.scenario.patrol import read_patrol
from fleetsense.scenario.records import RecordSettings, read_duration
from fleetsense.scenario.recurring import read_recurring
from fleetsense.scenario.robot_models import measured_by_carriers, read_models, robot_values
from fleetsense.scenario.roster import read_roster
from fleetsense.scenario.schema import SCHEMA
from fleetsense.scenario.starts import (
    default_base,
    fleet_roadmap,
    narrowest,
    read_names,
    read_starts,
)
from fleetsense.scenario.warnings import (
    detection_warnings,
    event_warnings,
    fault_warnings,
    grid_warnings,
    start_warnings,
)
from fleetsense.scenario.webhooks import read_webhook
from fleetsense.scenario.world import WorldSettings, read_obstacles
from fleetsense.scenario.zones import read_zones
from fleetsense.schedule.algorithms import ScheduleSettings

S = TypeVar("S", bound=Settings)

_DEFAULT_DURATION = 300.0
_SECONDS_AFTER_THE_LAST_EVENT = 180.0


def load_scenario(path: str | PathLike[str], changes: Mapping[str, str] | None = None) -> Scenario:
    """Raises `InputError` for the first thing that is wrong. Changes are such as {"seed": "2"}."""
    file = YamlFile(Path(path), SCHEMA, changes)
    if file.is_changed("robots", "count"):
        _resize_the_fleet(file.data)
    robots, names = _robots(file), read_names(file)
    exceptions = _exceptions(file, robots, names)
    own = {n: robots.changed(**exceptions[n]) if n in exceptions else robots for n in names}
    bodies = {name: settings.body for name, settings in own.items()}
    radio = _settings(file, "radio", RadioSettings)
    zones = read_zones(file, _field(file))
    field = zones.field
    starts = read_starts(file, field, bodies)
    roadmap = fleet_roadmap(field, narrowest(bodies.values()), starts)
    space = roadmap.space

    seed, dispatch = int(file.data.get("seed", 0)), _settings(file, "dispatch", DispatchSettings)
    dock_models = read_dock_models(file, robots.models)
    docks, sensors = read_docks(file, space), _settings(file, "sensors", SensorSettings)
    sensor_places = read_sensors(file, field, space, seed, starts)
    hosts = [*starts, *sensor_places]
    measurements = read_measurements(file, field, hosts, not is_untrusted(file.path))
    measurements = measured_by_carriers(file, measurements, own)
    grid = _grid(file, field, dispatch, radio)
    if grid is not None and not sensor_places:
        sensors, sensor_places = SensorSettings(range=0.0), default_heads(grid, space)
    check_names(file, starts, sensor_places)

    written, faults = (
        written_events(file),
        read_faults(
            file, [*starts, *sensor_places, DISPATCHER, *([MAPPER] if measurements else [])]
        ),
    )
    patrol = read_patrol(file, roadmap)
    recurring = read_recurring(file, roadmap, (event.id for event in written))
    last = max([0.0, *(event.time for event in written), *(fault.at for fault in faults)])
    roster = read_roster(file, field, robots, starts, sensor_places)
    last = max([last, *(entry.first for entry in recurring), *roster.times])
    usual = max(_DEFAULT_DURATION, last + _SECONDS_AFTER_THE_LAST_EVENT)
    duration = read_duration(file) or usual
    events = [*written, *random_events(file, space, duration, seed)]
    base = file.data.get("base") or default_base(space, list(starts.values()), radio.range)
    base = to_xy(np.array(base))
    tables = list(filter(None, [event_table(file), sensor_table(file)]))
    named = *tables, *zones.files, *filter(None, [image_path(file)])
    scenario = Scenario(
        path=file.path,
        inputs=(file.path, *(field.source.files if field.source else ()), *named),
        field=field,
        roadmap=roadmap,
        starts=starts,
        base=base,
        robots=robots,
        radio=radio,
        deploy=_settings(file, "deploy", DeploySettings),
        dispatch=dispatch,
        monitor=_monitor(file, radio),
        events=tuple(sorted(events, key=lambda event: event.time)),
        faults=faults,
        duration=duration,
        names_duration="duration" in file.data,
        records=_settings(file, "records", RecordSettings),
        alarms=_settings(file, "alarms", AlarmSettings),
        alarm_webhook=read_webhook(
            file,
            ["alarms"],
            file.data.get("alarms", {}).get("webhook", ""),
            not is_untrusted(file.path),
        ),
        endless_rate=endless_rate(file, duration),
        seed=seed,
        warnings=(
            *code_page_warnings([file.path]),
            *file.warnings,
            *(field.source.warnings if field.source else ()),
            *start_warnings(file, starts, base, radio),
            *fault_warnings(file, faults, duration),
            *(grid_warnings(file, grid, radio.range) if grid else ()),
        ),
        docks=docks,
        dock_models=dock_models,
        dock_headings=read_dock_headings(file),
        captures=read_captures(file),
        patrol=patrol,
        admission=_settings(file, "robots", AdmissionSettings),
        roster=roster,
        recurring=recurring,
        schedule=_settings(file, "schedule", ScheduleSettings),
        allocate=_settings(file, "allocate", AllocateSettings),
        missions=read_missions(file, bool(sensor_places and sensors.range)),
        importance=read_importance(file, field),
        learn_importance=is_learnt(file),
        sensors=sensors,
        sensor_places=sensor_places,
        exceptions=exceptions,
        speed_rules=zones.speed_rules,
        loader=_loader(file.path),
        measurements=measurements,
        world=_settings(file, "world", WorldSettings),
        obstacles=read_obstacles(file, field, starts, {n: b.radius for n, b in bodies.items()}),
    )
    return replace(
        scenario,
        warnings=(
            *scenario.warnings,
            *event_warnings(scenario, written),
            *check_docks(file, scenario),
            *fit_warnings(scenario, written),
            *detection_warnings(scenario, written),
            *learning_warnings(file, scenario.deploy.algorithm, len(starts)),
        ),
    )


def _loader(path: Path) -> Loader:
    return Loader(is_trusted=False) if is_untrusted(path) else Loader(path.absolute().parent)


def _resize_the_fleet(data: dict[str, Any]) -> None:
    """A smaller fleet keeps its first robots. A larger one starts packed round the first."""
    robots, count = data["robots"], int(data["robots"]["count"])
    if len(robots.get("poses", ())) >= count:
        robots["poses"] = robots["poses"][:count]
    elif "poses" in robots:
        robots["start"] = robots.pop("poses")[0][:2]
    written = robots.get("names", [])
    robots["names"] = [*written, *(f"robot{n + 1}" for n in range(len(written), count))][:count]

    def is_gone(name: str) -> bool:
        return name not in robots["names"] and (name in written or name.startswith("robot"))

    robots["except"] = [item for item in robots.get("except", []) if not is_gone(item["name"])]
    data["faults"] = [fault for fault in data.get("faults", []) if not is_gone(fault["kill"])]


def _robots(file: YamlFile) -> RobotSettings:
    try:
        return RobotSettings(models=read_models(file)).changed(**robot_values(file.data["robots"]))
    except SettingError as error:
        raise file.error(["robots", error.key], error.problem) from error


def _exceptions(
    file: YamlFile, robots: RobotSettings, names: list[str]
) -> dict[str, dict[str, Any]]:
    exceptions: dict[str, dict[str, Any]] = {}
    for index, item in enumerate(file.data["robots"].get("except", [])):
        name, place = item["name"], ("robots", "except", index)
        if name not in names:
            raise file.error(place, f"no robot is named '{name}'; {suggest(name, names)}")
        if name in exceptions:
            raise file.error(place, f"{name} is already listed; keep one entry")
        own = robot_values(item)
        try:
            robots.changed(**own)
        except SettingError as error:
            shared = f" (robots.{error.key} counts here too)" * (
                error.key in robots.written - {*own}
            )
            raise file.error([*place, error.key], error.problem + shared) from error
        exceptions[name] = own
    return exceptions


def _monitor(file: YamlFile, radio: RadioSettings) -> MonitorSettings:
    try:
        return _settings(file, "monitor", MonitorSettings).for_radio(radio)
    except SettingError as error:
        raise file.error(["monitor", error.key], error.problem) from error


def _grid(
    file: YamlFile, field: Field, dispatch: DispatchSettings, radio: RadioSettings
) -> Grid | None:
    if dispatch.algorithm != GRIDSD:
        return None
    try:
        return Grid.for_fleet(field.bounds, dispatch.alpha, radio.range)
    except InputError as error:
        raise file.error(["dispatch"], str(error)) from error


def _settings(file: YamlFile, section: str, kind: type[S]) -> S:
    given = file.data.get(section, {})
    values = {
        spec.name: _like(spec.default, given[spec.name])
        for spec in fields(kind)
        if spec.name in given
    }
    if ":" in given.get("algorithm", ""):
        values["algorithm"] = given["algorithm"]  # Python's names are not case-blind.
    if (
        "algorithm" in values
        and is_untrusted(file.path)
        and not file.is_changed(section, "algorithm")
    ):
        values["algorithm"] = ForeignName(values["algorithm"])
    try:
        return kind(**values)
    except SettingError as error:
        raise file.error([section, error.key], error.problem) from error


def _like(default: object, value: Any) -> Any:
    """Converts a value to its default's type: ROS parameters tell 8 from 8.0."""
    kind: Any = type(default)
    return value.lower() if kind is str else kind(value)


def _field(file: YamlFile) -> Field:
    spec = file.data["field"]
    if len(spec.keys() - {"obstacles"}) != 1:
        raise file.error(["field"], "give exactly one of map, size and polygon")
    if "map" in spec:
        if "obstacles" in spec:
            raise file.error(["field", "obstacles"], "do not go with a map; draw them into it")
        return Field.from_map(file.resolve(["field", "map"], spec["map"]))
    try:
        if "size" in spec:
            return Field.rectangle(spec["size"][0], spec["size"][1], spec.get("obstacles", ()))
        return Field.polygon(spec["polygon"], spec.get("obstacles", ()))
    except InputError as error:
        raise file.error(["field"], str(error)) from error
