import io
from contextlib import closing
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import pytest
from browser import fits, needs_chromium, opened, shows
from PIL import Image
from support import read_rows

from fleetsense import load_scenario
from fleetsense.captures.messages import Capture, CaptureState, Format
from fleetsense.measurements.messages import Alert, QuantityMap
from fleetsense.record.folder import prepare_folder
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.view.address import Address
from fleetsense.view.findings import REPORT, Findings
from fleetsense.view.live import LiveState
from fleetsense.view.live_findings import LiveFindings
from fleetsense.view.mission_log import MissionLog
from fleetsense.view.pages import scene
from fleetsense.view.server import Dashboard

HOSTILE, SECRET = "</script><img src=x onerror=alert(1)>", "a-secret-of-some-length"
DARKEST, PALEST = [0x5E, 0x0B, 0x3C], [0xFF, 0xFB, 0xE0]


@pytest.fixture
def scenario(write_scenario):
    gas = {"unit": "ppm", "alert": {"above": 2.5}}
    keys = {"measurements": {"gas": gas}, "captures": {"photo": {"topic": "image"}}}
    return load_scenario(write_scenario(**keys, duration=20))


def gas_map(time, peak, name="gas", columns=6):
    """Its north-east holds the peak."""
    mean = np.zeros((columns * 2 // 3, columns), np.float32)
    mean[len(mean) // 2 :, columns // 2 :] = peak
    flat = mean.ravel()
    return QuantityMap(
        time, name, "ppm", (0, 0), 6 / columns, columns, flat, 0 * flat + 0.5, 0.1, 7
    )


def photo(event_id, time=12.0):
    file = io.BytesIO()
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (150, 200, 3), "u1")).save(
        file, "PNG"
    )
    taken = {"time": time, "format": Format.PNG, "data": file.getvalue()}
    return Capture(event_id, "photo", CaptureState.TAKEN, **taken)


def news():
    text = {"time": 12.0, "format": Format.YAML, "data": HOSTILE.encode()}
    return [
        gas_map(10, 4),
        gas_map(10, 9, name="../elsewhere"),
        QuantityMap(11, "gas", "", (0, 0), 1, 0, np.zeros(5), np.zeros(2), 0, 0),
        Alert(HOSTILE, 10, "gas", "ppm", 4, 2.5, (3.0, 1.0), HOSTILE),
        photo(HOSTILE),
        Capture(HOSTILE, "label", CaptureState.TAKEN, **text),
        Capture(HOSTILE, HOSTILE, CaptureState.FAILED, time=12.0, detail="no message"),
    ]


def colour_at(page, x, y):
    return page.evaluate(f"[...view.pen.getImageData(...view.toScreen([{x}, {y}]), 1, 1).data]")[:3]


def check_the_findings(page):
    shows(page, "#findings", f"above its limit of 2.5, as measured by {HOSTILE}")
    shows(page, "#findings .bad", "failed: no message")
    page.wait_for_function("() => document.querySelector('#findings img').naturalWidth > 100")
    page.click("#findings summary")
    shows(page, "#findings pre", HOSTILE)
    assert page.locator("img").count() == 1
    assert [colour_at(page, 5.5, y) for y in (3.5, 0.5)] == [DARKEST, PALEST]
    left, top = page.evaluate("view.toScreen([5.5, 3.5])")
    page.locator("#map").hover(position={"x": left, "y": top})
    shows(page, "#readout", "4 ± 0.5 ppm")
    page.select_option("#quantity-layer", "deviation")
    shows(page, "#ramp", "0.5")
    page.select_option("#quantity-layer", "mean")


@needs_chromium
def test_the_report_shows_the_map_and_the_findings_of_the_sliders_time(scenario, tmp_path):
    out = tmp_path / "out"
    prepare_folder(out, scenario)
    with closing(MissionLog(scenario, out, quiet=True)) as log:
        for time in range(21):
            poses = (TruePose(name, (1.0, 1.0), 0.0, 1000.0, 0) for name in scenario.starts)
            log.record(GroundTruth(time, tuple(poses)))
            for message in {2: [gas_map(2, 0)], 12: news()}.get(time, ()):
                log.record(message)
    assert sorted(file.name for file in (out / "quantity-maps").iterdir()) == ["gas.csv", "gas.png"]
    last = read_rows(out / "quantity-maps" / "gas.csv")[-1]
    assert list(map(float, last.values())) == [5.5, 3.5, 4, 0.5]
    with opened((out / "report.html").as_uri()) as page:
        check_the_findings(page)
        assert (out / page.get_attribute("#findings a", "href")).read_bytes() == photo("").data
        page.set_viewport_size({"width": 375, "height": 700})
        assert fits(page)
        page.locator("#slider").fill("5")
        assert colour_at(page, 5.5, 3.5) == PALEST
        assert page.locator("#findings-card").is_hidden()


@needs_chromium
def test_the_dashboard_shows_them_live_and_only_with_its_token(scenario):
    state, findings, raised = LiveState(scenario), LiveFindings(scenario), []
    server = Dashboard(
        Address("127.0.0.1", 0, SECRET),
        scene(scenario),
        lambda: state.frame(15, 0) | findings.frame(0),
        {"event": lambda body: raised.append(body["captures"]) or "done"},
        findings.documents,
    )

    def status_of(path, token=SECRET):
        request = Request(server.url + path, headers={"Authorization": f"Bearer {token}"})
        try:
            return build_opener(ProxyHandler({})).open(request).status
        except HTTPError as error:
            return error.code

    with closing(server), opened(f"{server.url}#token={SECRET}") as page:
        shows(page, "#robots", "robot2")
        for message in news():
            findings.see(message)
        check_the_findings(page)
        with page.expect_download() as download:
            page.click("#save-csv")
        assert download.value.path().read_text().startswith("x,y,mean,deviation\n0.500,0.500,0,")
        page.check("#capture-choice input")
        page.click("#map")
        shows(page, "#answer", "done")
        assert raised == [["photo"]]
        paths = "map/gas.png", "map/gas.json", "capture/1"
        assert [status_of(path, "wrong") for path in paths] == [401] * 3
        assert list(map(status_of, (*paths, "map/air.png", "capture/9"))) == [200] * 3 + [404] * 2


def test_a_long_mission_keeps_evenly_spaced_maps_and_the_newest_pictures(scenario):
    findings = Findings(scenario, REPORT)
    for time in range(500):
        findings.see(gas_map(time, time, columns=150))
    page = findings.maps("gas")
    times = [each["time"] for each in page["maps"]]
    assert (times[0], times[-1], len(set(np.diff(times[:-1])))) == (0, 499, 1)
    assert len(times) > 60
    assert len(str(page)) < 3e6
    picture = photo("")
    for number in range(100):
        findings.see(
            Capture(str(number), "photo", picture.state, format=picture.format, data=picture.data)
        )
    assert sum(map(len, findings.previews.values())) <= REPORT.preview_bytes
    assert findings.events()[-1]["captures"][0]["key"] in findings.previews
