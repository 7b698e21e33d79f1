"""Patrols, surveys and recurring events on the ROS nodes."""

import subprocess

import numpy as np
import pytest
from running_fleet import node_command, probing, running
from support import Track, read_rows, wait_for

from fleetsense.deploy.patrol.messages import PatrolStatus
from fleetsense.deploy.survey.messages import SurveyBeacon
from fleetsense.dispatch.messages import EventStatus
from fleetsense.record.folder import read_summary
from fleetsense.record.truth import GroundTruth
from fleetsense.ros.conversions import from_ros, ros_type
from fleetsense.ros.topics import TOPICS
from fleetsense.runner.isolation import claim_domain, loopback_environment

pytestmark = pytest.mark.ros

ROOM = {"field": {"size": [4, 3]}, "robots": {"poses": [[1, 1, 0], [3, 2, 3.1]]}}


def collect(probe, kind):
    return probe.collect(ros_type(kind), *TOPICS[kind])


def test_a_patrol_reports_its_waits_and_serves_a_recurring_event(write_scenario, tmp_path):
    points = [[1.3, 1], [2.7, 1], [2.7, 2], [1.3, 2]]
    scenario = write_scenario(
        **ROOM,
        deploy={"algorithm": "patrol"},
        patrol={"points": points},
        events=[{"id": "door", "x": 2, "y": 0.8, "time": 1, "every": 18, "until": 20}],
        duration=10_000,
    )
    with running(scenario, tmp_path / "out", speed=10) as run, probing(run.domain) as probe:
        statuses = collect(probe, PatrolStatus)
        probe.until(lambda: statuses and from_ros(PatrolStatus, statuses[-1]).time > 36, "a lap")
        wait_for(lambda: (run.out / "events.csv").read_text().count("served,") == 2, "the visits")
    live = from_ros(PatrolStatus, statuses[-1])
    assert np.array(live.points).tolist() == points
    assert live.interval > 0
    assert min(live.waits) < live.time
    assert read_summary(run.out)["patrol"]["unvisited"] == 0
    visited = {row["point"] for row in read_rows(run.out / "patrol.csv") if float(row["time"]) < 36}
    assert len(visited) == len(points)
    events = {row["id"]: float(row["served_at"]) < 36 for row in read_rows(run.out / "events.csv")}
    assert events == {"door@1": True, "door@2": True}


def test_a_survey_drives_by_its_readings_and_the_mappers_map(write_scenario, tmp_path):
    gas = {"simulate": {"sources": [{"x": 3, "y": 1, "peak": 4}]}}
    keys = {"deploy": {"algorithm": "survey"}, "measurements": {"gas": gas}, "duration": 10_000}
    scenario = write_scenario(**ROOM, **keys)
    with running(scenario, tmp_path / "out", speed=8) as run, probing(run.domain) as probe:
        beacons, truths = collect(probe, SurveyBeacon), collect(probe, GroundTruth)

        def hear(sender, condition):
            def is_heard():
                latest = {raw.sender: raw for raw in beacons}.get(sender)
                return latest and condition(from_ros(SurveyBeacon, latest))

            probe.until(is_heard, f"the beacon of {sender}")

        hear("base", lambda beacon: len(set(beacon.weights)) > 1)
        hear("robot1", lambda beacon: beacon.weighed_at > 0)
        hear("robot2", lambda beacon: any(beacon.measured))
        probe.until(lambda: truths and from_ros(GroundTruth, truths[-1]).time > 20, "20 s")
    track = Track(run.out)
    assert np.linalg.norm(np.diff(track.xy[track.time <= 20], axis=0), axis=2).sum(axis=0).min() > 1


def test_a_dispatcher_alone_on_the_real_clock_keeps_its_schedule_across_a_kill(
    write_scenario, tmp_path
):
    scenario = write_scenario(events=[{"id": "door", "x": 2, "y": 1, "every": 1}])
    parameters = "-p", f"scenario:={scenario}", "-p", f"journal:={tmp_path / 'journal'}"
    with claim_domain() as domain, probing(domain) as probe:
        heard = collect(probe, EventStatus)

        def times():
            events = (from_ros(EventStatus, raw) for raw in heard)
            return {(int(event.id.removeprefix("door@")), event.time) for event in events}

        for _ in range(2):
            before = len(times())
            command = node_command("dispatcher", *parameters)
            with subprocess.Popen(command, env=loopback_environment(domain)) as dispatcher:
                try:
                    probe.until(lambda least=before + 2: len(times()) >= least, "two occurrences")
                finally:
                    dispatcher.kill()
    numbers, due = np.transpose(sorted(times()))
    assert len(set(numbers)) == len(numbers)
    assert due - due[0] == pytest.approx(numbers - numbers[0], abs=1e-3)
