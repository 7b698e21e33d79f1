import numpy as np
from browser import fits, needs_chromium, opened, shows
from support import at

from fleetsense import load_scenario
from fleetsense.cli.main import main
from fleetsense.record.folder import prepare_folder
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.view.mission_log import MissionLog

HOSTILE = "</script><img src=x onerror=alert(1)>"


@needs_chromium
def test_the_report_plays_the_mission_back_and_keeps_names_as_text(write_scenario, tmp_path):
    events, faults = [at(5, 3, 2, id=HOSTILE)], [{"at": 30, "kill": "robot2"}]
    main(
        [
            "sim",
            str(write_scenario(events=events, faults=faults, duration=45)),
            "--out",
            str(tmp_path / "out"),
        ]
    )
    with opened((tmp_path / "out" / "report.html").as_uri()) as page:
        shows(page, "#events", HOSTILE)
        shows(page, "#robots", "failed")
        assert page.locator("img").count() == 0
        assert page.evaluate("data.coverage.length > 10 && data.messages.length > 2")
        at_the_end = page.locator("#map").screenshot()
        page.locator("#slider").fill("30")
        shows(page, "#events", "pending")
        assert "failed" not in page.inner_text("#robots")
        assert page.locator("#map").screenshot() != at_the_end
        page.click("#play")
        shows(page, "#events", "served")
        page.set_viewport_size({"width": 375, "height": 700})
        assert fits(page)


def test_the_report_of_a_day_stays_under_20_megabytes(write_scenario, tmp_path):
    """The track has one row in fifty, which is still more than the report keeps."""
    robots = 25
    keys = {"field": {"size": [900, 900]}, "events": {"rate": 0.2}, "duration": 86_400}
    scenario = load_scenario(write_scenario(**keys, robots={"count": robots}))
    prepare_folder(tmp_path / "out", scenario)
    log, rng = MissionLog(scenario, tmp_path / "out", quiet=True), np.random.default_rng(0)
    for time in range(0, 86_401, 5):
        places = rng.uniform(100, 900, (robots, 2)).tolist()
        poses = (
            TruePose(n, tuple(p), -3.0, 70_000, 0)
            for n, p in zip(scenario.starts, places, strict=True)
        )
        log.record(GroundTruth(time, tuple(poses)))
    log.close()
    assert 1e6 < (tmp_path / "out" / "report.html").stat().st_size < 20e6
