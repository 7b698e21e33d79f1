"""Missions outlive their planner."""

import json

import pytest

from fleetsense.core.errors import FleetError, InputError
from fleetsense.fleet import builders
from fleetsense.missions.history import MissionHistory
from fleetsense.missions.messages import Mission, MissionStatus, SensorPlan
from fleetsense.record.mission_file import MissionFile

SENSORS = {"positions": [[2, 2], [4, 2]], "range": 1.5, "capacity": 1000}
DOOR = Mission("door", lifetime=5000.0, points=((2.0, 2.5),), probability=0.5)


def test_a_restarted_base_keeps_live_missions_and_plays_the_scenarios_once(simulate):
    mission = simulate(
        robots={"poses": [[1, 1]]},
        sensors=SENSORS,
        missions=[{"id": "first", "lifetime": 900}, {"id": "missed", "at": 6, "lifetime": 800}],
        faults=[{"at": 4, "kill": "base", "down": 4, "every": 10}],
    )
    plans = []
    mission.network.tap = lambda host, sent: isinstance(sent, SensorPlan) and plans.append(sent)
    mission.run_to(2)
    before = mission.set_mission(DOOR)
    mission.set_mission(Mission("first"))
    mission.run_to(22)
    status = mission.seen(MissionStatus)[-1]
    assert (status.cause, status.awake) == ("resumed", before.awake)
    assert [running.id for running in status.missions] == ["door", "missed"]
    assert plans[-1].time_left == pytest.approx(5000 - 22, abs=2)


def test_the_file_gives_back_what_was_written_and_is_refused_if_damaged_or_newer(tmp_path):
    path, history = tmp_path / "missions.json", MissionHistory(1.7e9, (DOOR,), ((3.0, DOOR),))
    assert MissionFile(path).read() is None
    MissionFile(path).write(history)
    assert MissionFile(path).read() == history
    whole = path.read_text()
    for text in (whole[:-9], json.dumps(json.loads(whole) | {"version": 2}), "[]"):
        path.write_text(text)
        with pytest.raises(InputError, match="holds no missions"):
            MissionFile(path).read()


def test_a_mission_that_cannot_be_saved_is_refused(simulate, tmp_path):
    (tmp_path / "file").touch()
    planner = builders.mission_planner(simulate(sensors=SENSORS).scenario)
    planner.resume(None, MissionFile(tmp_path / "file" / "missions.json").write)
    with pytest.raises(FleetError, match="cannot be written"):
        planner.set_mission(DOOR, 0)
    assert planner.wake(1) == []
