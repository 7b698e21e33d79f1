"""A scenario's missions, as changes in order of time."""

from dataclasses import dataclass

from fleetsense.core.yaml_file import YamlFile
from fleetsense.missions.messages import Mission


@dataclass(frozen=True)
class MissionChange:
    """A mission that is added, changed or ended at a time."""

    at: float
    mission: Mission


def read_missions(file: YamlFile, has_sensors: bool) -> tuple[MissionChange, ...]:
    items = list(enumerate(file.data.get("missions", [])))
    if items and not has_sensors:
        raise file.error(["missions"], "need static sensors that detect; add sensors")
    changes, running = [], set[str]()
    for index, item in sorted(items, key=lambda pair: pair[1].get("at", 0)):
        points = tuple((float(x), float(y)) for x, y in item.get("points", []))
        mission = Mission(
            id=item["id"],
            lifetime=float(item.get("lifetime", 0)),
            points=points,
            probability=float(item.get("probability", 0.9)),
        )
        if mission.is_an_end != item.get("end", False):
            raise file.error(
                ["missions", index], "give a lifetime, points or both, or else end: true"
            )
        if mission.is_an_end and mission.id not in running:
            raise file.error(["missions", index], f"ends '{mission.id}', which is not running then")
        running = running - {mission.id} if mission.is_an_end else running | {mission.id}
        changes.append(MissionChange(float(item.get("at", 0)), mission))
    return tuple(changes)
