"""A running fleet's topics, services, action and parameters, as a client sees them."""

import math
from pathlib import Path

import pytest
from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticArray
from fleetsense_ros.action import VisitEvent
from fleetsense_ros.msg import EventStatus
from fleetsense_ros.srv import RaiseEvent
from geometry_msgs.msg import Point, PointStamped, PoseStamped
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import DescribeParameters, ListParameters
from rclpy.action import ActionClient
from running_fleet import probing, running
from std_msgs.msg import Float64, Header
from support import ROOT, fleetsense, wait_for
from visualization_msgs.msg import MarkerArray

from fleetsense.ros.topics import HISTORY, LATEST, MARKERS
from fleetsense.runner.isolation import loopback_environment
from fleetsense.runner.processes import Process
from fleetsense.runner.supervisor import alongside

pytestmark = pytest.mark.ros

SCENARIO = """
field: {size: [4, 3]}
robots: {poses: [[1, 1, 2.0], [3, 2, -1.0]], names: [ada, bo]}
deploy: {algorithm: none}
duration: 100000
"""


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    (folder / "scenario.yaml").write_text(SCENARIO)
    with running(folder / "scenario.yaml", folder / "out") as run:
        yield run


@pytest.fixture(scope="module")
def probe(fleet):
    with probing(fleet.domain) as probe:
        yield probe


@pytest.fixture(scope="module")
def visit(probe):
    """Waits until the event at a place is served, and a robot's own pose has been there."""
    events = probe.collect(EventStatus, "/fleet/events", HISTORY)
    poses = {name: probe.collect(PoseStamped, f"/{name}/pose", 10) for name in ("ada", "bo")}

    def visit(x, y):
        def served():
            return [e for e in events if e.status == "served" and e.position == Point(x=x, y=y)]

        (event,) = probe.until(served, f"the visit to {x}, {y}")
        track = poses[event.robot]
        probe.until(lambda: track and track[-1].header.stamp.sec > event.served_at.sec, "a pose")
        places = [pose.pose.position for pose in track]
        assert min(math.dist((place.x, place.y), (x, y)) for place in places) < 0.15
        return event

    return visit


def test_an_event_by_service(probe, visit):
    answer = probe.call(RaiseEvent, "/fleet/raise_event", position=Point(x=1.5, y=1.0))
    assert answer.accepted
    assert visit(1.5, 1.0).id == answer.id


@pytest.mark.parametrize(("x", "reason"), [(40.0, "unreachable"), (math.nan, "invalid")])
def test_the_service_says_why_it_refuses(probe, x, reason):
    answer = probe.call(RaiseEvent, "/fleet/raise_event", position=Point(x=x, y=1.0))
    assert not answer.accepted
    assert reason in answer.reason


def test_an_event_by_command_line(fleet, visit):
    assert fleetsense("event", 3, 1.5, "--id", "spill", "--domain", fleet.domain).returncode == 0
    assert visit(3.0, 1.5).id == "spill"
    refused = fleetsense("event", -3, 1.5, "--domain", fleet.domain)
    assert (refused.returncode, "unreachable" in refused.stderr) == (1, True)


def test_priority_deadline_and_cancelling_by_command_line(fleet, probe):
    events, domain = (
        probe.collect(EventStatus, "/fleet/events", HISTORY),
        ("--domain", fleet.domain),
    )
    fleetsense("event", 2, 2.5, "--id", "long", "--stay", 5000, "--priority", 3, *domain)
    fleetsense("event", 0.3, 2.7, "--id", "soon", "--deadline", 0.5, *domain)
    assert fleetsense("cancel", "long", *domain).returncode == 0

    def endings():
        found = {e.id: e for e in events if e.status != "pending" and e.id in ("long", "soon")}
        return len(found) == 2 and found

    ended = probe.until(endings, "both events' ends")
    assert (ended["long"].status, ended["long"].priority) == ("cancelled", 3)
    assert ended["soon"].reason.startswith("too late")


def test_an_event_by_a_click_in_rviz(probe, visit):
    clicks = probe.node.create_publisher(PointStamped, "/clicked_point", 10)
    probe.until(clicks.get_subscription_count, "the dispatcher")
    for frame, x in (("map", math.nan), ("odom", 1.0), ("map", 1.0)):
        clicks.publish(PointStamped(header=Header(frame_id=frame), point=Point(x=x, y=2.0)))
    assert visit(1.0, 2.0).id.startswith("live")


def test_the_action_follows_an_event_to_each_kind_of_end(probe):
    client = ActionClient(probe.node, VisitEvent, "/fleet/visit_event")
    probe.until(client.server_is_ready, "the action server")
    feedback = []

    def send(x, stay=0):
        goal = VisitEvent.Goal(position=Point(x=x, y=1.0))
        goal.stay.sec = stay
        return probe.result(client.send_goal_async(goal, feedback.append))

    endless = send(0.5, stay=5000)
    probe.until(lambda: any(item.feedback.event.robot for item in feedback), "an assignment")
    served, refused = send(3.2), send(40.0)
    results = [probe.result(goal.get_result_async()) for goal in (served, refused)]
    probe.result(endless.cancel_goal_async())
    results.append(probe.result(endless.get_result_async()))
    assert [(result.status, result.result.event.status) for result in results] == [
        (GoalStatus.STATUS_SUCCEEDED, "served"),
        (GoalStatus.STATUS_ABORTED, "refused"),
        (GoalStatus.STATUS_CANCELED, "cancelled"),
    ]
    client.destroy()


def test_health_is_on_diagnostics_and_shown_by_status(fleet, probe):
    arrays = probe.collect(DiagnosticArray, "/diagnostics", 10)
    probe.until(lambda: arrays and {s.message for s in arrays[-1].status} == {"alive"}, "health")
    assert [(s.hardware_id, s.level) for s in arrays[-1].status] == [("ada", b"\0"), ("bo", b"\0")]
    lines = fleetsense("status", "--domain", fleet.domain).stdout.splitlines()
    assert [line.split()[:2] for line in lines] == [
        ["Node", "Health"],
        ["ada", "alive"],
        ["bo", "alive"],
    ]


def test_no_process_runs_the_type_lookup_that_swamps_a_large_fleet(fleet):
    for child in fleet.children.values():
        threads = [name.read_text() for name in Path(f"/proc/{child.pid}/task").glob("*/comm")]
        assert any(name.startswith("dds.udp") for name in threads)
        assert not any(name.startswith("dds.tls") for name in threads)


def test_status_shows_a_stop_and_the_events_that_wait(fleet):
    def says(*words):
        return fleetsense(*words, "--domain", fleet.domain).stdout

    assert "Confirmed by ada, bo." in says("stop")
    report = fleetsense("doctor", "--domain", fleet.domain)
    assert report.returncode == 0, report.stdout + report.stderr
    assert report.stdout.count("fits its scan") == 2
    says("event", 2, 1.5, "--id", "waiting")
    wait_for(lambda: says("status").count("held until") == 2, "the stop")
    assert "waiting" in says("status")
    says("resume")
    wait_for(lambda: "held" not in (text := says("status")) and "waiting" not in text, "the visit")


def test_markers_show_robots_cells_routes_events_and_health(fleet, probe, tmp_path):
    parameters = {"scenario": str(fleet.out.with_name("scenario.yaml")), "use_sim_time": True}
    drawings = probe.collect(MarkerArray, MARKERS, LATEST)

    def shows(*layers):
        return drawings and {marker.ns for marker in drawings[-1].markers} >= set(layers)

    with alongside([Process("markers", parameters)], loopback_environment(fleet.domain), tmp_path):
        probe.until(lambda: shows("robots", "cells", "health"), "the robots")
        for x, y in ((0.3, 0.3), (3.7, 2.7), (0.3, 2.7), (3.7, 0.3)):
            probe.call(RaiseEvent, "/fleet/raise_event", position=Point(x=x, y=y))
        probe.until(lambda: shows("routes", "events"), "a journey")
    labels = [marker.text for marker in drawings[-1].markers if marker.ns == "health"]
    assert [label.split()[0] for label in labels] == ["ada", "bo"]


def test_energy_falls_and_the_map_is_latched(probe):
    energy, maps = (
        probe.collect(Float64, "/bo/energy", 10),
        probe.collect(OccupancyGrid, "/map", LATEST),
    )
    probe.until(lambda: maps and energy and energy[-1].data < energy[0].data, "energy and a map")
    assert 60_000 < energy[-1].data < 71_928
    assert maps[0].data.count(0) * maps[0].info.resolution ** 2 == pytest.approx(12)


@pytest.mark.parametrize(
    "node",
    [
        "/ada/mobile_sensor",
        "/ada/deployment_controller",
        "/ada/monitor",
        "/dispatcher",
        "/monitor",
        "/world",
        "/mission",
    ],
)
def test_every_parameter_is_described_and_documented(probe, node):
    listed = probe.call(ListParameters, f"{node}/list_parameters").result.names
    names = sorted(set(listed) - {"use_sim_time", "start_type_description_service"})
    descriptors = probe.call(DescribeParameters, f"{node}/describe_parameters", names=names)
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert "scenario" in names
    assert all(descriptor.description for descriptor in descriptors.descriptors)
    assert [name for name in names if f"`{name}`" not in manual] == []
