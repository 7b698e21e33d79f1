import shutil
import subprocess

import pytest
from support import read_rows

from fleetsense.ros.isolation import claim_domain, loopback_environment

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is not on PyPI"),
]


def test_the_launch_file_runs_a_mission_to_its_end(write_scenario, tmp_path):
    scenario = write_scenario(
        events=[{"time": 1, "x": 2, "y": 1}], faults=[{"at": 5, "kill": "robot2"}], duration=40
    )
    arguments = [f"scenario:={scenario}", f"out:={tmp_path / 'out'}", "speed:=4"]
    with claim_domain() as domain:
        command = ["ros2", "launch", "fleetsense_ros", "fleet.launch.py", *arguments]
        subprocess.run(command, env=loopback_environment(domain), check=True, timeout=600)
    (event,) = read_rows(tmp_path / "out" / "events.csv")
    assert (event["status"], event["robot"]) == ("served", "robot1")
    assert read_rows(tmp_path / "out" / "alarms.csv")[-1]["state"] == "failed"
