"""How the dashboard copes with a large fleet, and replay with a long bag."""

import resource
import shutil
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
from harness import Bench
from playwright.sync_api import sync_playwright
from rosbags.typesys import Stores, get_typestore

from fleetsense import load_scenario
from fleetsense.cli.main import main
from fleetsense.core.health import Condition, FleetHealth, Health, NodeHealth
from fleetsense.core.protocol import Stage
from fleetsense.core.state import Activity, RobotState
from fleetsense.record.bag_writer import BagTopic, BagType, BagWriter
from fleetsense.view.address import Address
from fleetsense.view.live import LiveState
from fleetsense.view.pages import scene
from fleetsense.view.server import Dashboard

ROBOTS, FRAMES = 200, 50
DRAW = """async (frames) => {
  follow = () => {};
  const started = performance.now();
  for (let n = 0; n < frames; n++) {
    frame = await ask("state");
    show();
    await new Promise(requestAnimationFrame);
  }
  return (performance.now() - started) / frames;
}"""


def dashboard(bench: Bench) -> None:
    """The real server and page, with made-up states in which every robot moves."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "s.yaml").write_text(f"field: {{size: [60, 40]}}\nrobots: {{count: {ROBOTS}}}")
        scenario = load_scenario(Path(folder, "s.yaml"))
    state, rng = LiveState(scenario), np.random.default_rng(0)
    places, alive = rng.uniform(2, (58, 38), (ROBOTS, 2)), (Health.ALIVE, Condition.ALIVE, "", 0.0)
    state.see(FleetHealth(0, tuple(NodeHealth(n, *alive, (0, 0), 0, "") for n in scenario.starts)))

    def frame():
        for name, place in zip(
            scenario.starts, places + rng.normal(0, 0.1, places.shape), strict=True
        ):
            route = tuple(map(tuple, (place + rng.normal(0, 1, (3, 2)).cumsum(axis=0)).tolist()))
            busy = rng.uniform(0, 7e4), Activity.EVENT, 0, Stage.IDLE, "", route
            state.see_robot(name, RobotState(route[0], rng.uniform(-3, 3), *busy))
        return state.frame(0, 0)

    server = Dashboard(Address("127.0.0.1", 0, ""), scene(scenario), frame, {})
    with closing(server), sync_playwright() as playwright:
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(server.url)
        page.locator("#robots", has_text="robot200").wait_for()
        milliseconds = page.evaluate(DRAW, FRAMES)
        page.screenshot(path=bench.out / "dashboard.png")
    header = ["Robots", "Milliseconds to fetch and draw", "Share of the 200 ms between updates"]
    bench.table(
        "The dashboard", header, [[ROBOTS, f"{milliseconds:.0f}", f"{milliseconds / 200:.0%}"]]
    )


def replay_run(seconds: int) -> list[str]:
    types, kind = get_typestore(Stores.ROS2_JAZZY), "nav_msgs/msg/Odometry"
    standing = b"\0\1\0\0" + bytes(8) + 2 * b"\1\0\0\0\0\0\0\0" + bytes(8 * (7 + 36 + 6 + 36))
    types.deserialize_cdr(standing, kind)
    with tempfile.TemporaryDirectory() as folder:
        definition = types.generate_msgdef(kind, ros_version=2)[0]
        topic = BagTopic(BagType(kind, definition, types.hash_rihs01(kind)), 10, True, False)
        bag = BagWriter(Path(folder, "bag"), {"/odom": topic})
        for step in range(10 * seconds):
            bag.write("/odom", step / 10, standing)
            if step % 1000 == 0:
                bag.save()
        bag.close()
        size = Path(folder, "bag", "bag_0.mcap").stat().st_size
        assert main(["replay", f"{folder}/bag", "--out", f"{folder}/out"]) == 0
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return [str(seconds), f"{size / 1e6:.0f}", f"{peak / 1e6:.0f}"]


def replay(bench: Bench) -> None:
    rows = bench.map(replay_run, [(3600,), (36_000,)], alone=True)
    bench.table("Replaying odometry at 10 Hz", ["Seconds", "Bag (MB)", "Peak memory (MB)"], rows)


EXPERIMENTS = [dashboard, replay]
