"""A program as a user of 6bfe072 would write it. It uses every Python name that was offered.

It passes on that commit too. Add to it for a new release, and change nothing that is here.
"""

import math
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from releases import on_loopback

import fleetsense
import fleetsense.cli.main
import fleetsense.core.compiled
import fleetsense.core.protocol
import fleetsense.core.settings
import fleetsense.deploy.algorithms
import fleetsense.deploy.deployer
import fleetsense.deploy.messages
import fleetsense.dispatch.algorithms
import fleetsense.dispatch.planning
import fleetsense.monitor
import fleetsense.scenario
import fleetsense.sim.network
import fleetsense.sim.world
from fleetsense.core.protocol import Stage
from fleetsense.core.radio import RadioSettings
from fleetsense.core.state import Activity, RobotState
from fleetsense.robot.messages import Velocity

MISSION = """
field: {size: [6, 4]}
robots: {poses: [[1, 1, 0], [1, 3, 0]]}
deploy: {algorithm: none}
events: [{id: leak, time: 1, x: 2, y: 1, stay: 1}]
faults: [{at: 12, kill: robot2}]
duration: 15
"""

NODE = """
import rclpy
from fleetsense_ros.msg import Post as PostMessage
from rclpy.qos import DurabilityPolicy, QoSProfile

import fleetsense.ros.protocol_node
from fleetsense.core.protocol import Protocol
from fleetsense.deploy.messages import Post
from fleetsense.ros import require_ros

class Corner(Protocol):
    sends = (Post,)

    def receive(self, message, now):
        return []

    def wake(self, now):
        super().wake(now)
        return [Post(1, (5.0, 3.0))]

class CornerNode(fleetsense.ros.protocol_node.ProtocolNode):
    def __init__(self):
        super().__init__("corner", "deploy")
        self.drive(Corner(), self.robot_name())

require_ros()
rclpy.init()
node, heard = CornerNode(), []
latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
node.create_subscription(PostMessage, "/robot1/post", heard.append, latched)
while not heard:
    rclpy.spin_once(node, timeout_sec=0.1)
print(heard[0].position.x, node.scenario.deploy.algorithm)
"""


@pytest.fixture
def mission(tmp_path):
    (tmp_path / "mission.yaml").write_text(MISSION)
    return tmp_path / "mission.yaml"


def test_this_program_uses_every_offered_name(release):
    used = set(re.findall(r"fleetsense(?:\.\w+)+", Path(__file__).read_text()))
    used |= {name.rpartition(".")[0] for name in used}
    assert set(release.offered["python"]) - used == set()


def test_fields_and_roadmaps():
    field = fleetsense.Field.rectangle(10, 10, obstacles=[[(4, 0), (6, 0), (6, 6), (4, 6)]])
    assert isinstance(field, fleetsense.field.Field)
    roadmap = fleetsense.field.Roadmap(field.roadmap(0).space, reach=0)
    assert roadmap.distances([(1, 2)], [(9, 2)]).tolist() == [[12]]
    with pytest.raises(fleetsense.InputError, match="positive width"):
        fleetsense.Field.rectangle(0, 1)


def test_dispatchers():
    field, round_ = fleetsense.Field.rectangle(50, 10), ([(0, 0), (50, 0)], 900, [(45, 0), (5, 0)])
    settings = fleetsense.dispatch.DispatchSettings(algorithm="shortest")
    for dispatcher in (
        fleetsense.make_dispatcher("endurance", field, joules_per_metre=8.27),
        fleetsense.dispatch.make_dispatcher("centralsd", field, 8.27, objective="remaining"),
        settings.dispatcher(field.roadmap(), 8.27, seed=0),
    ):
        assert dispatcher.plan(*round_) == fleetsense.dispatch.Plan([[1], [0]], unserved=[])


def test_a_dispatch_algorithm_of_its_own(monkeypatch):
    def first_robot(problem):
        assert isinstance(problem, fleetsense.dispatch.planning.Round)
        assert problem.affords(0, [0])
        assert problem.to_event.tolist() == [[18], [2]]
        return [[0], []]

    field, round_ = fleetsense.Field.rectangle(10, 10), ([(0, 0), (10, 0)], 900, [(9, 0)])
    direct = fleetsense.dispatch.Dispatcher(first_robot, field.roadmap(), joules_per_metre=2)
    assert direct.plan(*round_).routes == [[0], []]
    table = fleetsense.dispatch.algorithms.ALGORITHMS
    monkeypatch.setitem(table, "hungarian", lambda settings, rng: first_robot)
    assert fleetsense.make_dispatcher("hungarian", field, 2).plan(*round_).routes == [[0], []]


def test_deployments():
    field, starts = fleetsense.Field.rectangle(20, 10), [(1, 1), (2, 2)]
    posts, headings = fleetsense.plan_posts(field, starts, sensor=fleetsense.Ellipse(0.2, 0.2, 1))
    assert (np.ptp(posts[:, 0]) > 8, len(headings)) == (True, 2)
    peak = fleetsense.gaussians([(18, 5, 2, 1)], floor=0.001)
    drawn = fleetsense.run_deployment("lloyd", field, starts[:1], importance=peak)
    assert drawn.converged
    assert drawn.stops[0][-1][0] > 15
    picture = fleetsense.picture(np.array([[0.0, 1.0]]), (0, 0, 20, 10))
    dark, bright = picture(np.array([(1.0, 5.0), (19.0, 5.0)]))
    assert dark < bright


def test_a_deployment_algorithm_of_its_own(monkeypatch):
    class Row(fleetsense.deploy.deployer.Deployer):
        listens, sends = (RobotState,), (fleetsense.deploy.messages.Post,)

        def __init__(self, name, brief, seed):
            assert brief.settings == fleetsense.deploy.DeploySettings("lloyd", period=3.0)
            self.place = (1.0 + brief.ranks[name], 5.0)

        def receive(self, message, now):
            self.settled = message.position == self.place
            return [] if self.settled else [fleetsense.deploy.messages.Post(1, self.place)]

    monkeypatch.setitem(fleetsense.deploy.algorithms.ALGORITHMS, "lloyd", Row)
    field = fleetsense.Field.rectangle(10, 10)
    result = fleetsense.run_deployment("lloyd", field, [(9, 9), (8, 8)], period=3.0)
    assert [stops[-1].tolist() for stops in result.stops] == [[1, 5], [2, 5]]


def test_schedules_and_allocations():
    field = fleetsense.Field.rectangle(5, 5)
    first, second = fleetsense.plan_schedule("anneal", field, [(2, 2), (2.2, 2)], 1.0, 0.5)
    assert abs(first - second) == pytest.approx(0.5, abs=0.01)
    choice = fleetsense.choose_sensors("greedy", [[0.9, 0], [0.95, 0.2]], 0.9, cost=[1, 3])
    assert (choice.sensors, choice.unmet) == ([0], [1])


def test_scenarios_and_the_command(mission, tmp_path):
    scenario = fleetsense.load_scenario(mission)
    assert isinstance(scenario, fleetsense.scenario.Scenario)
    assert scenario.events == (fleetsense.scenario.Event("leak", 1, (2, 1), stay=1),)
    assert scenario.faults == (fleetsense.scenario.Fault(12, "robot2"),)
    assert fleetsense.scenario.load_scenario(mission, {"seed": "2"}).seed == 2
    assert fleetsense.cli.main.main(["sim", str(mission), "--out", str(tmp_path / "out")]) == 0
    assert "leak,1.0,2.0,1.0,served,robot1" in (tmp_path / "out" / "events.csv").read_text()


def test_the_world(mission):
    scenario = fleetsense.load_scenario(mission)
    world = fleetsense.sim.world.World(scenario.field, scenario.starts, scenario.robots)
    while world.time < 5:
        world.command("robot1", Velocity(0.2, 0.0))
        world.step()
    assert world.truth().robots[0].position == pytest.approx((2, 1), abs=0.01)


def test_a_protocol_of_its_own_on_the_network():
    @dataclass(frozen=True)
    class Hello(fleetsense.core.protocol.Packet):
        pass

    class Greeter(fleetsense.core.protocol.Protocol):
        listens = sends = (Hello,)

        def __init__(self, name):
            self.name, self.heard = name, []

        def receive(self, message, now):
            self.heard.append(message.sender)
            return []

        def wake(self, now):
            self.next_wake = math.inf
            return [Hello(self.name)]

    greeters = [Greeter(name) for name in "abc"]
    hosts = [fleetsense.sim.network.Host(g.name, (x, 0), [g]) for x, g in enumerate(greeters)]
    network = fleetsense.sim.network.Network(hosts, RadioSettings(1.5), np.random.default_rng(0))
    network.run_before(1)
    assert [greeter.heard for greeter in greeters] == [["b"], ["a", "c"], ["b"]]


def test_a_monitor_and_its_sink():
    settings, rng, alarms = fleetsense.monitor.MonitorSettings(), np.random.default_rng(0), []
    sink = fleetsense.monitor.Sink({"a": (1, 0)}, (0, 0), settings)
    node = fleetsense.sim.network.Host(
        "a", (1, 0), [fleetsense.monitor.Monitor("a", settings, rng)]
    )
    base = fleetsense.sim.network.Host("base", (0, 0), [sink], alarms.append)
    network = fleetsense.sim.network.Network([base, node], RadioSettings(), rng)
    for second in range(1, 21):
        network.deliver(node, RobotState((1, 0), 0, 100, Activity.IDLE, 0, Stage.IDLE))
        network.run_before(second)
    assert alarms == []
    node.alive = False
    network.run_before(30)
    assert [(a.node, a.state.value) for a in alarms] == [("a", "suspect"), ("a", "failed")]


def test_settings_and_kernels():
    @dataclass(frozen=True)
    class Mine(fleetsense.core.settings.Settings):
        gain: float = fleetsense.core.settings.setting(1.0, "A gain.", least=0.5, most=2)

    assert Mine().gain == 1
    with pytest.raises(fleetsense.InputError, match="gain: 3 is out of range"):
        Mine(3.0)
    loops = ModuleType("loops")
    exec("def twice(x): return 2 * x", vars(loops))
    assert fleetsense.core.compiled.kernels(loops, steps=1).twice(4) == 8


@pytest.mark.ros
@pytest.mark.kilted
def test_a_node_of_its_own(mission, tmp_path):
    command = [sys.executable, "-c", NODE, "--ros-args", "-r", "__ns:=/robot1"]
    command += ["-p", f"scenario:={mission}", "-p", "deploy.algorithm:=deed"]
    with on_loopback() as environment:
        options = {"env": environment | {"ROS_HOME": os.fspath(tmp_path)}, "timeout": 120}
        done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.stdout.split() == ["5.0", "deed"], done.stderr
