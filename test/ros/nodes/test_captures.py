"""A fleet brings back what a real camera's publisher and a real action server give it."""

import io
from concurrent.futures import ThreadPoolExecutor

import pytest
import yaml
from fleetsense_ros.action import VisitEvent
from PIL import Image as Picture
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import qos_profile_sensor_data
from rclpy.task import Future
from rosgraph_msgs.msg import Clock
from running_fleet import probing, running
from sensor_msgs.msg import Image, LaserScan, Range, Temperature
from std_msgs.msg import Header, String
from support import fleetsense, read_rows

from fleetsense import load_scenario
from fleetsense.captures.contents import contents, fill
from fleetsense.cli.main import main
from fleetsense.client import CaptureState, FleetClient, RefusedError
from fleetsense.ros.conversions import header
from fleetsense.ros.topics import LATEST

pytestmark = pytest.mark.ros

# Any installed action will do as the user's own. What must work has time enough on a busy computer.
SCENARIO = """
field: {size: [4, 3]}
robots: {poses: [[1, 1]]}
deploy: {algorithm: none}
radio: {loss: 0.1}
captures:
  photo: {topic: camera/image_raw, timeout: 600}
  label: {topic: /label, timeout: 600}
  inspect: {action: inspect, goal: {id: "{event}", position: {x: "{x}"}}, timeout: 600}
  abort: {action: inspect, goal: {id: abort}, timeout: 600}
  hang: {action: inspect, goal: {id: hang}, timeout: 600}
  mistyped: {topic: /label, type: sensor_msgs/Image, timeout: 600}
  silent: {topic: sonar, timeout: 2}
  stale: {topic: temperature, timeout: 6}
  absent: {action: wave, timeout: 2}
duration: 3600
"""


class Hardware:
    def __init__(self, probe):
        node, self.hanging = probe.node, {}
        self.clock = probe.collect(Clock, "/clock", qos_profile_sensor_data)
        self.camera = node.create_publisher(Image, "/robot1/camera/image_raw", 1)
        self.sonar = node.create_publisher(Range, "/robot1/sonar", 1)
        self.stale = node.create_publisher(Temperature, "/robot1/temperature", LATEST)
        self.stale.publish(Temperature(header=header(0.1, "")))
        node.create_publisher(String, "/label", LATEST).publish(String(data="pump 7"))
        node.create_timer(0.1, self._tick)
        self.server = ActionServer(
            node,
            VisitEvent,
            "/robot1/inspect",
            self._inspect,
            cancel_callback=lambda goal: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    def _tick(self):
        if self.clock and self.camera.get_subscription_count():
            size = {"width": 320, "height": 240, "step": 960, "encoding": "bgr8"}
            stamped, pixels = Header(stamp=self.clock[-1].clock), bytes((20, 120, 250)) * 76_800
            self.camera.publish(Image(header=stamped, data=pixels, **size))
        for cancelled, goal in self.hanging.items():
            if goal.is_cancel_requested and not cancelled.done():
                cancelled.set_result(True)

    async def _inspect(self, goal):
        result = VisitEvent.Result()
        result.event.id, result.event.position = goal.request.id, goal.request.position
        if goal.request.id == "hang":
            self.hanging[cancelled := Future()] = goal
            await cancelled
        {"hang": goal.canceled, "abort": goal.abort}.get(goal.request.id, goal.succeed)()
        return result


def test_captures_come_back_or_fail_visibly(tmp_path):
    (tmp_path / "scenario.yaml").write_text(SCENARIO)
    out = tmp_path / "out"
    with (
        running(tmp_path / "scenario.yaml", out) as run,
        probing(run.domain) as probe,
        FleetClient(run.domain, timeout=60) as fleet,
        ThreadPoolExecutor() as threads,
    ):
        hardware = Hardware(probe)

        def all_of(event_id, count):
            def found():
                captures = {capture.name: capture for capture in fleet.captures(event_id)}
                return len(captures) == count and captures

            return probe.until(found, f"the captures of {event_id}")

        with pytest.raises(RefusedError, match="did you mean 'photo'"):
            fleet.raise_event(1, 1, capture="phot")
        event_id = fleet.raise_event(1.6, 1, capture=["photo", "label", "inspect"])
        taken = all_of(event_id, 3)
        assert fleet.wait(event_id).reason == ""
        photo = Picture.open(io.BytesIO(taken["photo"].data))
        assert photo.size == (320, 240)
        assert photo.getpixel((9, 9)) == pytest.approx((250, 120, 20), abs=4)
        assert yaml.safe_load(taken["label"].data) == {"data": "pump 7"}
        echo = yaml.safe_load(taken["inspect"].data)["event"]
        assert (echo["id"], echo["position"]["x"]) == (event_id, pytest.approx(1.6, abs=0.3))
        probe.until(lambda: not hardware.camera.get_subscription_count(), "an idle camera")

        reasons = {
            "abort": "/robot1/inspect was aborted",
            "mistyped": "/label is std_msgs/msg/String",
            "silent": "no message on /robot1/sonar after 2 s",
            "stale": "only a stale message on /robot1/temperature",
            "absent": "no server offers /robot1/wave after 2 s",
        }
        asking = [f"--capture={name}" for name in reasons]
        command = "event", 1, 1, "--id=../bad", "--wait", f"--domain={run.domain}", *asking
        done = probe.result(threads.submit(fleetsense, *command))
        assert (done.returncode, "capture failed" in done.stderr) == (1, True), done.stderr
        for name, capture in all_of("../bad", len(reasons)).items():
            assert capture.state is CaptureState.FAILED
            assert capture.detail.startswith(reasons[name])

        hanging = fleet.raise_event(1, 1, capture="hang")
        (cancelled,) = probe.until(lambda: list(hardware.hanging), "the goal")
        fleet.cancel(hanging)
        probe.result(cancelled)
        probe.spin_once(0.1)

    events = {row["id"]: row for row in read_rows(out / "events.csv")}
    assert events["../bad"]["status"] == "served"
    assert all(f"{name}: {why}" in events["../bad"]["reason"] for name, why in reasons.items())
    files = {row["name"]: row["file"] for row in read_rows(out / "captures.csv")}
    assert (out / files["photo"]).read_bytes() == taken["photo"].data
    assert main(["captures", f"--store={out / 'captures.sqlite'}", f"--out={tmp_path}"]) == 0
    assert len(read_rows(tmp_path / "captures.csv")) == 8


def test_a_long_message_is_cut_to_size_and_a_bad_goal_is_explained(tmp_path):
    _, text, _ = contents(LaserScan(range_max=3.3, ranges=[0.1] * 5000), 3000)
    scan = yaml.safe_load(text)
    assert len(text) <= 3000
    assert (scan["range_max"], scan["ranges"][-2:]) == (3.3, [0.1, "... and 4744 more"])
    assert list(fill(LaserScan(), {"ranges": [1, "{x}"]}, {"x": 2.5}).ranges) == [1, 2.5]
    (tmp_path / "a.yaml").write_text(SCENARIO.replace("id: abort", "id: 007, priority: 007"))
    written = load_scenario(tmp_path / "a.yaml").captures["abort"].goal
    assert fill(VisitEvent.Goal(), written, {}) == VisitEvent.Goal(id="007", priority=7)
    for goal, problem in (
        ({"priorty": 1}, "did you mean 'priority'"),
        ({"priority": 2**40}, "priority is int32"),
        ({"priority": "high"}, "priority is int32"),
        ({"position": 3}, "position is geometry_msgs/Point"),
    ):
        with pytest.raises(ValueError, match=problem):
            fill(VisitEvent.Goal(), goal, {})
