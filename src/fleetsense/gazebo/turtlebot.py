"""Our own TurtleBot3 models, from the maker's published dimensions. They need no mesh."""

import math
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Pose
from fleetsense.gazebo.bridge import BATTERY, gz_topic
from fleetsense.gazebo.sdf import element, plugin, solid, typed
from fleetsense.robot.model import GROUND_TRUTH, RobotSettings

LIDAR_FRAME = "base_scan"

_WHEEL_RADIUS, _WHEEL_WIDTH, _WHEEL_MASS = 0.033, 0.018, 0.05
_CASTER_RADIUS = 0.005
_GROUND_CLEARANCE = 0.01
_TREAD_WIDTH = 0.002
_VOLTS = 11.1
_DARK, _BLACK, _BLUE = (0.25, 0.25, 0.28), (0.05, 0.05, 0.05), (0.15, 0.4, 0.85)


@dataclass(frozen=True)
class Build:
    mass: float
    width: float
    height: float
    """Of the body, without the lidar."""
    behind: float
    """How far the body's and the lidar's centre lie behind the axle."""
    track: float
    lidar_height: float


BUILDS = {
    "burger": Build(1.0, 0.140, 0.143, 0.032, 0.160, 0.182),
    "waffle": Build(1.8, 0.266, 0.094, 0.064, 0.287, 0.132),
}


def robot(name: str, start: Pose, settings: RobotSettings, upstream: Path | None = None) -> Element:
    """`upstream` is the `models` folder of turtlebot3_gazebo, to take the body from."""
    build = BUILDS[settings.model]
    parts = _upstream_parts(upstream, settings.model) if upstream else _own_parts(build, settings)
    model = element(
        "model", *parts, name=name, pose=(*start.xy, 0.01 * bool(upstream), 0, 0, start.yaw)
    )
    for link in model.iter("link"):
        for sensor in link.findall("sensor"):
            if sensor.get("type") != "gpu_lidar":
                link.remove(sensor)
            for topic in sensor.iter("topic"):
                topic.text = gz_topic(name, "scan")
    model.extend(_systems(name, build, settings))
    return model


def _systems(name: str, build: Build, settings: RobotSettings) -> list[Element]:
    frame, body = settings.body.base_frame, settings.body
    return [
        plugin(
            "diff-drive",
            "DiffDrive",
            left_joint="wheel_left_joint",
            right_joint="wheel_right_joint",
            wheel_separation=build.track,
            wheel_radius=_WHEEL_RADIUS,
            min_linear_velocity=-body.max_speed,
            max_linear_velocity=body.max_speed,
            min_linear_acceleration=-1.5,
            max_linear_acceleration=1.5,
            odom_publish_frequency=20,
            frame_id="odom",
            child_frame_id=frame,
        ),
        plugin(
            "odometry-publisher",
            "OdometryPublisher",
            odom_topic=gz_topic(name, GROUND_TRUTH),
            odom_frame="map",
            robot_base_frame=frame,
            odom_publish_frequency=20,
        ),
        plugin(
            "linearbatteryplugin",
            "LinearBatteryPlugin",
            battery_name=BATTERY,
            voltage=_VOLTS,
            open_circuit_voltage_constant_coef=_VOLTS,
            open_circuit_voltage_linear_coef=0,
            capacity=settings.full_energy / _VOLTS / 3600,
            resistance=0,
            smooth_current_tau=1,
            power_load=settings.idle_watts,
            start_draining=True,
            # Without this it drains a hundred times too fast. With it, full is 100 as on the robot.
            fix_issue_225=True,
        ),
    ]


def _own_parts(build: Build, settings: RobotSettings) -> list[Element]:
    radius, middle = build.width / 2, _GROUND_CLEARANCE + build.height / 2
    mass = build.mass - 2 * _WHEEL_MASS
    lidar = -build.behind, 0, build.lidar_height, 0, 0, 0
    caster = _CASTER_RADIUS * 3 - build.behind - radius, 0, _CASTER_RADIUS, 0, 0, 0
    base = element(
        "link",
        *solid("body", (-build.behind, 0, middle, 0, 0, 0), _drum(radius, build.height), _DARK),
        *solid("turret", lidar, _drum(0.035, 0.05), _BLUE),
        *solid("caster", caster, {"sphere": {"radius": _CASTER_RADIUS}}, _BLACK, **_friction(0)),
        _lidar(lidar, settings.body.lidar_range),
        name=settings.body.base_frame,
        # The battery and the motors lie low.
        inertial=_inertial((-build.behind, 0, 0.04, 0, 0, 0), mass, radius, build.height),
    )
    wheels = [_wheel(base, "left", build.track / 2), _wheel(base, "right", -build.track / 2)]
    return [base, *(part for wheel in wheels for part in wheel)]


def _wheel(base: Element, side: str, y: float) -> list[Element]:
    name, here = f"wheel_{side}_link", (0, 0, 0, 0, 0, 0)
    # A wide tyre would touch at its inner rim, and turn the robot more than odometry says.
    tread, _ = solid("tyre", here, _drum(_WHEEL_RADIUS, _TREAD_WIDTH), _BLACK, **_friction(1.5))
    _, look = solid("tyre", here, _drum(_WHEEL_RADIUS, _WHEEL_WIDTH), _BLACK)
    link = element(
        "link",
        tread,
        look,
        name=name,
        pose=(0, y, _WHEEL_RADIUS, -math.pi / 2, 0, 0),
        inertial=_inertial(here, _WHEEL_MASS, _WHEEL_RADIUS, _WHEEL_WIDTH),
    )
    ends = {"parent": base.get("name"), "child": name}
    joint = element("joint", name=f"wheel_{side}_joint", axis={"xyz": (0, 0, 1)}, **ends)
    return [link, typed(joint, "revolute")]


def _lidar(pose: tuple[float, ...], reach: float) -> Element:
    beams = {"samples": 360, "min_angle": -math.pi, "max_angle": math.pi * 179 / 180}
    sensor = element(
        "sensor",
        name="lidar",
        pose=pose,
        topic="scan",
        gz_frame_id=LIDAR_FRAME,
        always_on=True,
        update_rate=5,
        lidar={"scan": {"horizontal": beams}, "range": {"min": 0.12, "max": reach}},
    )
    return typed(sensor, "gpu_lidar")


def _drum(radius: float, length: float) -> dict[str, dict[str, float]]:
    return {"cylinder": {"radius": radius, "length": length}}


def _friction(mu: float) -> dict[str, object]:
    return {"surface": {"friction": {"ode": {"mu": mu, "mu2": mu}}}}


def _inertial(pose: tuple[float, ...], mass: float, radius: float, length: float) -> object:
    across, along = mass * (3 * radius**2 + length**2) / 12, mass * radius**2 / 2
    return {"pose": pose, "mass": mass, "inertia": {"ixx": across, "iyy": across, "izz": along}}


def _upstream_parts(models: Path, kind: str) -> list[Element]:
    """Its links and joints. Its plugins go: their topics are the same for every robot."""
    path = models / f"turtlebot3_{kind}" / "model.sdf"
    try:
        parts = ElementTree.parse(path).findall("model/*")
    except (OSError, ElementTree.ParseError) as error:
        raise InputError(
            f"{path}: cannot be read ({error}); name turtlebot3_gazebo's models"
        ) from error
    return [part for part in parts if part.tag in ("link", "joint")]
