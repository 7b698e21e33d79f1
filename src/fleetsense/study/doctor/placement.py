"""Checks a robot's frames, its scan, and its pose against the scan and the map."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from fleetsense.core.geometry import ORIGIN, Pose, wrap_angle
from fleetsense.robot.messages import Scan
from fleetsense.robot.model import SCAN_FOR_NAV2, PoseSource
from fleetsense.robot.navigation.localisation import MAP_FRAME, ODOM_FRAME
from fleetsense.robot.pose.relocalisation import are_alike, search
from fleetsense.robot.pose.scan_matcher import Sweep, judge
from fleetsense.robot.pose.walls import Walls
from fleetsense.robot.safety import scan_check
from fleetsense.robot.safety.scan_filter import ScanFilter
from fleetsense.scenario import Scenario
from fleetsense.study.doctor.findings import Finding, Heard, Tree, fault, ok, warning

_SEARCHED = 1.5
_SURE_RANGE = 2.5
_SCAN_CURES = {
    scan_check.TOO_CLOSE: "clear the lidar, or mask what is fixed there with robots.scan_mask",
    scan_check.BLIND_AHEAD: "clean the lidar; if the walls are glass, set robots.walls_echo: false",
}
_LIDAR_CURE = "check that the lidar spins and is uncovered, and restart its driver"


class Placement:
    """Where one robot's lidar sits, and where the robot is taken to be."""

    def __init__(self, scenario: Scenario, name: str, heard: Heard, nav2: bool) -> None:
        self._scenario, self._name, self._heard = scenario, name, heard
        self._settings = settings = scenario.settings_of(name)
        self._base = settings.body.base_frame
        self._needs_tf = nav2 or settings.uses_nav2 or settings.pose_from == PoseSource.TF
        shared = heard.shared_tf or Tree()
        self._is_prefixed = f"{name}/{self._base}" in shared.names
        self._tree = shared if self._is_prefixed else heard.own_tf
        self._prefix = f"{name}/" if f"{name}/{self._base}" in self._tree.names else ""
        self._lidar = heard.scan_frame.removeprefix(f"{name}/")

    def check(self) -> Iterator[Finding]:
        yield from self._check_frames()
        if not self._heard.scans:
            return
        turned = self._settings.body.turned_lidars.get(self._lidar, ORIGIN)
        mount = self._lookup(self._prefix + self._base, self._lidar) or turned
        (pose, source), faults = self._pose(), Counter[str]()
        scans, usable = ScanFilter(self._scenario.roadmap.space, self._settings), None
        for scan in self._heard.scans:
            clean = scans.clean(replace(scan, mount=mount))
            faults[scans.check(pose, True, scan.time)] += 1
            usable = usable if scans.fault else clean
        yield self._check_scans(faults, scans.mask.posts)
        if self._heard.has_moved:
            cure = "run 'fleetsense stop', and then this again"
            yield warning("pose", "it is not checked while the robot moves", cure)
        elif usable is not None:
            yield self._check_pose(pose, source, usable)

    def _lookup(self, top: str, frame: str) -> Pose | None:
        found = self._tree.frames.latest(top, self._prefix + frame)
        return found.pose if found else None

    def _check_frames(self) -> Iterator[Finding]:
        name, shared, problem = self._name, self._heard.shared_tf, self._frame_problem
        if shared is None:
            if self._needs_tf:
                cure = "sudo apt install ros-$ROS_DISTRO-tf2-msgs"
                yield warning("frames", "they cannot be checked without tf2_msgs", cure)
        elif self._prefix + self._base not in self._tree.names:
            if self._base in shared.names:
                cure = f"start its drivers with namespace:={name}, or remap tf into the namespace"
                yield problem(f"/tf has a plain '{self._base}', which could be any robot's", cure)
            elif self._needs_tf or self._tree.names:
                text = f"'{self._base}' is neither on /{name}/tf, nor prefixed on /tf"
                yield problem(text, "start robot_state_publisher, and check robots.model")
        elif self._is_prefixed != self._settings.prefixed_frames:
            where = "prefixed on /tf" if self._is_prefixed else f"on /{name}/tf"
            cure = f"set robots.prefixed_frames to {str(self._is_prefixed).lower()}"
            yield problem(f"they are {where}, where Nav2 would not look", cure)
        else:
            yield from self._check_links()

    def _check_links(self) -> Iterator[Finding]:
        heard, base, odom = self._heard, self._prefix + self._base, self._prefix + ODOM_FRAME
        if self._needs_tf and self._lookup(odom, self._base) is None:
            text = f"no transform leads from '{odom}' to '{base}'"
            yield fault("frames", text, "have the base's driver publish its odometry on tf")
        elif self._needs_tf and heard.is_running and not self._lookup(MAP_FRAME, self._base):
            text = f"no transform leads from '{MAP_FRAME}' to '{odom}'"
            yield fault("frames", text, "start the localiser, as nav2:=true does")
        elif heard.scans and self._lookup(base, self._lidar) is None:
            text = f"no transform leads from '{base}' to the scan's frame '{heard.scan_frame}'"
            yield self._frame_problem(text, "set the lidar driver's frame_id to its link's name")
        elif heard.scans and heard.scan_frame != self._prefix + self._lidar:
            text = f"the scan's frame is '{heard.scan_frame}', unlike tf's"
            yield ok("frames", f"{text}; Nav2 gets it mended on /{self._name}/{SCAN_FOR_NAV2}")
        else:
            yield ok("frames", f"'{base}' is on tf")

    def _frame_problem(self, text: str, cure: str) -> Finding:
        return (fault if self._needs_tf else warning)("frames", text, cure)

    def _pose(self) -> tuple[Pose, str]:
        if self._heard.state is not None:
            return Pose(*self._heard.state.position, self._heard.state.yaw), "its own pose"
        if pose := self._lookup(MAP_FRAME, self._base) or self._heard.fix:
            return pose, "its localiser's pose"
        return self._scenario.starts[self._name], "its start"

    def _check_scans(self, faults: Counter[str], posts: list[float]) -> Finding:
        good, total = faults[""], faults.total()
        if good < total:
            worst = max(filter(None, faults), key=faults.__getitem__)
            text = f"{worst}, in {total - good} of {total} scans"
            verdict = fault if 2 * good <= total else warning
            return verdict("scan", text, _SCAN_CURES.get(worst, _LIDAR_CURE))
        if posts:
            text = f"narrow echoes lie by its body, at {', '.join(f'{a:.2f}' for a in posts)} rad"
            cure = "none for a deck's posts: it turns once and masks them; move anything else"
            return warning("scan", text, cure)
        return ok("scan", "it shows the way ahead")

    def _check_pose(self, pose: Pose, source: str, scan: Scan) -> Finding:
        field, subject = self._scenario.field, f"{source} {_written(pose)}"
        sweep, walls = Sweep.of(scan), Walls.of(field)
        if not field.is_free(pose.xy)[0]:
            return fault("pose", f"{subject} is not on the map's floor", self._pose_cure(None))
        if sweep.is_empty:
            if self._settings.walls_echo and field.clearance(pose.xy)[0] < _SURE_RANGE:
                text = f"the map has walls near {subject}, but the scan has no echo"
                return fault("pose", text, f"{_LIDAR_CURE}; or {self._pose_cure(None)}")
            return warning("pose", f"no wall is in range of {subject}", "check it by eye")
        here = judge(sweep, pose, walls)
        turns = (wrap_angle(pose.yaw + quarter * math.pi / 2) for quarter in (0, 1, -1, 2))
        matches = (search(sweep, Pose(*pose.xy, yaw), _SEARCHED, walls) for yaw in turns)
        best = next((m for m in matches if m.fits and not m.is_suspect), None)
        if best is not None and are_alike(best.pose, pose):
            return ok("pose", f"{subject} fits its scan and the map")
        if best is not None and best.beats(here):
            text = f"{subject} does not fit its scan, and {_written(best.pose)} does"
            return fault("pose", text, self._pose_cure(best.pose))
        if here.is_refuted:
            text = f"from {subject}, its scan passes through the map's walls"
            return fault("pose", text, self._pose_cure(None))
        if here.fits and not here.is_suspect:
            return ok("pose", f"{subject} fits its scan and the map")
        text = f"only {here.on_walls} of {here.beams} beams from {subject} end on the map's walls"
        return warning("pose", text, f"clear the floor round it, or {self._pose_cure(None)}")

    def _pose_cure(self, better: Pose | None) -> str:
        if not self._heard.is_running:
            return "put it on its start, or correct robots.poses or the map"
        place = " ".join(f"{part:.2f}" for part in better) if better else "X Y YAW"
        return f"see where it stands, and tell it: fleetsense pose {self._name} {place}"


def _written(pose: Pose) -> str:
    return "[{:.2f}, {:.2f}, {:.2f}]".format(*(round(part, 2) + 0.0 for part in pose))
