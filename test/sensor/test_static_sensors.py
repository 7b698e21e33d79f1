import pytest
from support import at, box, read_rows, settle

from fleetsense.cli.main import main
from fleetsense.dispatch.messages import Detection, Status, Stimulus

CHAIN = {
    "field": {"size": [14, 3]},
    "robots": {"poses": [[9, 1], [11, 2]]},
    "sensors": {"positions": [[x, 2.5] for x in (1.5, 4, 6.5, 8.5, 10, 12.5)], "range": 4},
    "base": [0, 1],
    "radio": {"range": 6, "loss": 0.2},
}
BOTH = pytest.mark.parametrize("algorithm", ["endurance", "gridsd"])


@BOTH
def test_several_reports_over_several_lossy_hops_make_one_visit(simulate, algorithm):
    mission = simulate(**CHAIN, events=[at(5, 10, 1, stay=2)], dispatch={"algorithm": algorithm})
    detections = mission.overhear(Detection)
    (event,) = settle(mission)
    assert (event.status, list(mission.dispatcher.events)) == (Status.SERVED, ["1"])
    assert len({detection.robot for detection in detections}) == 4
    mission.run_to(50)
    detections.clear()
    mission.run_to(55)
    assert not detections, "the sensors were never told to stop"


@BOTH
def test_unnamed_reports_are_merged_by_place_and_time(simulate, algorithm):
    mission = simulate(**CHAIN, dispatch={"algorithm": algorithm, "alpha": 2.5})

    def notice(sensor, x):
        mission.network.deliver(mission.network.hosts[sensor], Stimulus("", (x, 1.0)))

    mission.run_to(5)
    # The first two fall either side of a cell's border.
    for sensor, x in (("sensor4", 9.9), ("sensor5", 10.2), ("sensor6", 13.0)):
        notice(sensor, x)
    mission.run_to(60)
    notice("sensor5", 10.0)
    mission.run_to(100)
    events = mission.dispatcher.events.values()
    assert sorted((round(e.position[0]), e.status) for e in events) == [
        (x, Status.SERVED) for x in (10, 10, 13)
    ]


def test_an_event_behind_a_wall_is_not_detected(write_scenario, tmp_path, capsys):
    scenario = write_scenario(
        field={"size": [6, 4], "obstacles": [box(3, 0, 3.1, 3)]},
        sensors={"positions": [[2.5, 1]]},
        events=[at(1, 3.5, 1), at(1, 2, 1)],
        deploy={"algorithm": "none"},
        duration=20,
    )
    assert main(["sim", str(scenario), "--out", str(tmp_path / "out")]) == 0
    assert "events[0]: is in no static sensor's range" in capsys.readouterr().err
    hidden, seen = read_rows(tmp_path / "out" / "events.csv")
    assert (hidden["reason"], seen["status"]) == ("not detected", "served")
