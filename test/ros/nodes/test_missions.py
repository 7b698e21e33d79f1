import pytest
from running_fleet import running
from support import fleetsense, read_rows, wait_for

pytestmark = pytest.mark.ros


def test_missions_change_on_a_running_fleet(write_scenario, tmp_path):
    scenario = write_scenario(
        robots={"poses": [[4, 3]]},
        sensors={"positions": [[1, 1], [1.3, 1]], "range": 2, "capacity": 3000},
        schedule={"algorithm": "pop", "cycle": 5},
        allocate={"algorithm": "local-greedy"},
        deploy={"algorithm": "none"},
        duration=3600,
    )
    with running(scenario, tmp_path / "out") as run:

        def mission(*arguments):
            return fleetsense("mission", *arguments, "--domain", run.domain)

        def naps(sensor, since=0.0):
            rows = read_rows(run.out / "sensors.csv")
            own = [row for row in rows if row["sensor"] == sensor and float(row["time"]) > since]
            return [float(row["time"]) for row in own if row["awake"] == "0"]

        assert "coverage goes from" in mission("last", "--lifetime", "3h").stdout
        wait_for(lambda: len(naps("sensor1")) > 1 and len(naps("sensor2")) > 1, "sleep")
        answer = mission("doors", "--point", 1, 2, "--point", 5, 3).stdout
        assert "cannot satisfy (5, 3)" in answer
        wait_for(lambda: "goes to robot1" in run.output, "the robot's posting")

        def one_stays_awake():
            latest = sorted(naps(name)[-1] for name in ("sensor1", "sensor2"))
            return latest[1] - latest[0] > 15

        wait_for(one_stays_awake, "the bidding")
        assert mission("window", "--end").returncode == 1
        assert mission("doors", "--end").returncode == 0
        wait_for(lambda: "cancelled" in run.output, "the robot's release")
    assert [row["cause"] for row in read_rows(run.out / "missions.csv")] == [
        "last added",
        "doors added",
        "doors ended",
    ]
