"""A program: `gazebo.launch.py`'s processes, with Classic and this bridge in the place of gz-sim's.

It runs in a network namespace of its own, and leaves Gazebo's true poses in `truth.csv`.
"""

import math
import sys
import time
from pathlib import Path

import yaml
from classic_link import advertise, greet, subscribe
from classic_server import for_classic, paused_server
from running_fleet import named_type, probing
from std_msgs.msg import String
from support import wait_for

from fleetsense import load_scenario
from fleetsense.gazebo.world import write_world
from fleetsense.record.folder import prepare_folder, read_summary
from fleetsense.ros import require_ros
from fleetsense.ros.conversions import header, to_time
from fleetsense.ros.topics import HISTORY, READY
from fleetsense.runner.isolation import loopback_environment
from fleetsense.runner.processes import gazebo_processes
from fleetsense.runner.supervisor import alongside

STEP = 0.1


class Bridge:
    """Its ROS topics and types come from the configuration that `ros_gz_bridge` would get."""

    def __init__(self, probe, entries, world, names):
        self.time, self.poses, self.answered = -1.0, {}, dict.fromkeys(names, 0.0)
        self._probe, self._scans, self._commands = probe, {}, {}
        self._out = {
            entry["gz_topic_name"]: probe.node.create_publisher(
                named_type(entry["ros_type_name"]), entry["ros_topic_name"], 10
            )
            for entry in entries
            if entry["direction"] == "GZ_TO_ROS" and entry["gz_type_name"] != "gz.msgs.Pose_V"
        }
        self._connect(f"/gazebo/{world}", names)
        for entry in entries:
            if entry["direction"] == "ROS_TO_GZ":
                name, kind = (
                    entry["gz_topic_name"].split("/")[2],
                    named_type(entry["ros_type_name"]),
                )
                probe.node.create_subscription(
                    kind, entry["ros_topic_name"], self._driver(name), 10
                )

    def _connect(self, prefix, names):
        scans = {name: f"{prefix}/{name}/base_footprint/lidar/scan" for name in names}

        def loaded():
            master, published = greet()
            return published.keys() >= set(scans.values()) and (master, published)

        master, published = wait_for(loaded, "Gazebo", pause=lambda _: time.sleep(0.5))
        subscribe(published[f"{prefix}/pose/local/info"], self._on_poses)
        for name, topic in scans.items():
            subscribe(published[topic], lambda scan, name=name: self._scans.update({name: scan}))
        self._wheels = {n: advertise(master, f"{prefix}/{n}/vel_cmd", "Pose") for n in names}
        self._control = advertise(master, f"{prefix}/world_control", "WorldControl")
        self._master = master
        wait_for(lambda: self.time >= 0, "Gazebo's clock")

    def _on_poses(self, message):
        self.poses |= {pose.name: pose for pose in message.poses if pose.name in self.answered}
        self.time = _seconds(message.time)

    def _driver(self, name):
        def drive(command):
            twist = getattr(command, "twist", command)
            # Classic's drive reads its turn rate from a yaw, and turns the other way.
            half = -twist.angular.z / 2
            turn = {"x": 0, "y": 0, "z": math.sin(half), "w": math.cos(half)}
            ahead = {"x": twist.linear.x, "y": 0, "z": 0}
            self._wheels[name].write("Pose", position=ahead, orientation=turn)
            self.answered[name] = self.time

        return drive

    def step(self, steps):
        due = self.time + STEP - 1e-4
        self._control.write("WorldControl", steps=steps)
        wait_for(lambda: self.time >= due, "a step", pause=lambda _: time.sleep(0.002))

    def publish(self):
        self._send("/clock", clock=to_time(self.time))
        for name, true in dict(self.poses).items():
            outlet = self._out[f"/model/{name}/ground_truth"]
            odometry = outlet.msg_type(header=header(self.time, "map"))
            pose = odometry.pose.pose
            pose.position.x, pose.position.y = true.position.x, true.position.y
            pose.orientation.z, pose.orientation.w = true.orientation.z, true.orientation.w
            outlet.publish(odometry)
            # Classic has no battery to match gz-sim's.
            self._send(f"/model/{name}/battery/main/state", percentage=100.0)
            if stamped := self._scans.pop(name, None):
                scan = stamped.scan
                self._send(
                    f"/model/{name}/scan",
                    header=header(_seconds(stamped.time), "base_scan"),
                    angle_increment=scan.angle_step,
                    ranges=list(scan.ranges),
                    **{key: getattr(scan, key) for key in ("angle_min", "range_min", "range_max")},
                )

    def _send(self, topic, **fields):
        self._out[topic].publish(self._out[topic].msg_type(**fields))


def _seconds(stamp):
    return stamp.sec + stamp.nsec / 1e9


def main(path, out):
    require_ros()
    scenario = load_scenario(path)
    prepare_folder(out, scenario)
    files, processes = write_world(scenario, out / "world"), gazebo_processes(scenario, out)
    tree, entries = for_classic(files.world), yaml.safe_load(files.bridge.read_text())
    steps = round(STEP / float(tree.findtext("world/physics/max_step_size")))
    with (
        paused_server(tree, out / "gazebo.log"),
        alongside(processes, loopback_environment(0), out / "logs"),
        probing(0) as probe,
        (out / "truth.csv").open("w") as truth,
    ):
        bridge = Bridge(probe, entries, tree.find("world").get("name"), list(scenario.starts))
        ready, nodes = (
            probe.collect(String, READY, HISTORY),
            {n for p in processes for n in p.nodes},
        )
        probe.until(lambda: {node.data for node in ready} >= nodes, "the fleet")
        truth.write("time,robot,x,y,z\n")
        while bridge.time < scenario.duration + STEP:
            bridge.step(steps)
            for name, pose in sorted(bridge.poses.items()):
                place = pose.position
                truth.write(f"{bridge.time},{name},{place.x},{place.y},{place.z}\n")
            # The world waits for the robots, so that a busy computer does not decide the test.
            killed = {fault.kill for fault in scenario.faults if fault.at <= bridge.time + 1e-3}
            bridge.publish()
            probe.until(
                lambda killed=killed: all(
                    at >= bridge.time for name, at in bridge.answered.items() if name not in killed
                ),
                "the robots' commands",
            )
        wait_for(lambda: read_summary(out)["complete"], "the summary")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
