"""Our own TurtleBot models, from the maker's published dimensions. They need no mesh."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.gazebo.battery import battery
from fleetsense.gazebo.bridge import CONTACT, gz_topic
from fleetsense.gazebo.sdf import drum, element, plugin, solid, trigger, typed, visual
from fleetsense.robot.model import GROUND_TRUTH, MODELS, RobotSettings

_WHEEL_WIDTH, _WHEEL_MASS = 0.018, 0.05
_LEAST_WHEEL, _MOST_WHEEL = 0.025, 0.06
"""Radii. A larger wheel would stand in the lidar's beams."""
_CASTER_RADIUS = 0.005
_GROUND_CLEARANCE = 0.01
_TREAD_WIDTH = 0.002
_SUNK = 0.0005
"""A robot that did not touch the floor at its first step would fall 2 cm into it."""
_UPSTREAM_LIFT = 0.01
_DARK, _BLACK, _BLUE = (0.25, 0.25, 0.28), (0.05, 0.05, 0.05), (0.15, 0.4, 0.85)
_ON_THE_FLOOR = ("wheel", "caster")


@dataclass(frozen=True)
class Build:
    """The dimensions of one TurtleBot model."""

    mass: float
    width: float
    height: float
    """Of the body, without the lidar."""
    behind: float
    """How far the body's centre lies behind the axle."""
    track: float
    wheel_radius: float
    lidar: Pose
    lidar_height: float
    lidar_frame: str = "base_scan"


BUILDS = {
    "burger": Build(
        mass=1.0,
        width=0.140,
        height=0.143,
        behind=0.032,
        track=0.160,
        wheel_radius=0.033,
        lidar=Pose(-0.032, 0.0, 0.0),
        lidar_height=0.182,
    ),
    "waffle": Build(
        mass=1.8,
        width=0.266,
        height=0.094,
        behind=0.064,
        track=0.287,
        wheel_radius=0.033,
        lidar=Pose(-0.064, 0.0, 0.0),
        lidar_height=0.132,
    ),
    # The Lite, which has no tower.
    "turtlebot4": Build(
        mass=3.3,
        width=0.340,
        height=0.085,
        behind=0.0,
        track=0.233,
        wheel_radius=0.03575,
        lidar=MODELS["turtlebot4"].turned_lidars["rplidar_link"],
        lidar_height=0.165,
        lidar_frame="rplidar_link",
    ),
}


UPSTREAM_MODELS = ("burger", "waffle")
"""Those that turtlebot3_gazebo has."""


def build_of(settings: RobotSettings) -> Build:
    """A user's model of a size of its own is a round base, with its wheels inside."""
    body = settings.body
    kind = body.based_on or settings.model
    if kind in BUILDS and MODELS[kind].radius == body.radius:
        return BUILDS[kind]
    like = BUILDS["turtlebot4"]
    scale = 2 * body.radius / like.width
    return replace(
        like,
        mass=max(1.0, like.mass * scale**2),
        width=2 * body.radius - _GROUND_CLEARANCE,
        track=like.track * scale,
        wheel_radius=min(max(like.wheel_radius * scale, _LEAST_WHEEL), _MOST_WHEEL),
        lidar=like.lidar if body.turned_lidars else ORIGIN,
        lidar_frame=like.lidar_frame if body.turned_lidars else Build.lidar_frame,
    )


def robot(
    name: str,
    start: Pose,
    settings: RobotSettings,
    upstream: Path | None = None,
    has_docks: bool = False,
) -> Element:
    """`upstream` is the `models` folder of turtlebot3_gazebo, to take the body from."""
    build = build_of(settings)
    parts = _upstream_parts(upstream, settings.model) if upstream else _own_parts(build, settings)
    height = _UPSTREAM_LIFT * bool(upstream) - _SUNK
    model = element("model", *parts, name=name, pose=(*start.xy, height, 0, 0, start.yaw))
    for link in model.iter("link"):
        for sensor in link.findall("sensor"):
            if sensor.get("type") != "gpu_lidar":
                link.remove(sensor)
            for topic in sensor.iter("topic"):
                topic.text = gz_topic(name, "scan")
        link.extend(_bumper(name, link))
    model.extend([*_drive(name, build, settings), battery(name, settings, has_docks)])
    # The ROS type of Gazebo's contacts comes with ros_gz alone, and a flag is all that is needed.
    touched = Element("output", type="gz.msgs.Boolean", topic=gz_topic(name, CONTACT))
    touched.text = "data: true"
    model.append(trigger(gz_topic(name, "contacts"), "Contacts", touched))
    return model


def _drive(name: str, build: Build, settings: RobotSettings) -> list[Element]:
    frame, body = settings.body.base_frame, settings.body
    return [
        plugin(
            "diff-drive",
            "DiffDrive",
            left_joint="wheel_left_joint",
            right_joint="wheel_right_joint",
            wheel_separation=build.track,
            wheel_radius=build.wheel_radius,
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
    ]


def _bumper(name: str, link: Element) -> list[Element]:
    """A contact sensor on the link's shapes, except those that rest on the floor."""
    contact = element("contact", topic=gz_topic(name, "contacts"))
    for shape in (collision.get("name", "") for collision in link.iterfind("collision")):
        if not any(word in f"{link.get('name')} {shape}" for word in _ON_THE_FLOOR):
            ElementTree.SubElement(contact, "collision").text = shape
    if contact.find("collision") is None:
        return []
    return [typed(element("sensor", contact, name="bumper"), "contact")]


def _own_parts(build: Build, settings: RobotSettings) -> list[Element]:
    radius, middle = build.width / 2, _GROUND_CLEARANCE + build.height / 2
    mass, top = build.mass - 2 * _WHEEL_MASS, build.lidar_height + 0.025
    turret = *build.lidar.xy, (top + middle) / 2, 0, 0, 0
    # The wheels can stand out from the body, and what they brush must count as a contact.
    fenders = {"box": {"size": (2 * build.wheel_radius, build.track + _WHEEL_WIDTH, 0.02)}}
    base = element(
        "link",
        *solid("body", (-build.behind, 0, middle, 0, 0, 0), drum(radius, build.height), _DARK),
        *solid("turret", turret, drum(0.035, top - middle), _BLUE),
        element("collision", name="fenders", pose=(0, 0, middle, 0, 0, 0), geometry=fenders),
        *_caster("caster", _CASTER_RADIUS * 3 - build.behind - radius),
        _lidar(build, settings.body.lidar_range),
        name=settings.body.base_frame,
        # The battery and the motors lie low, and behind the axle so that the caster bears weight.
        inertial=_inertial(
            (-max(build.behind, 0.03), 0, 0.04, 0, 0, 0), mass, radius, build.height
        ),
    )
    return [base, *_wheel(base, build, "left", 1), *_wheel(base, build, "right", -1)]


def _caster(name: str, x: float) -> list[Element]:
    ball = {"sphere": {"radius": _CASTER_RADIUS}}
    return solid(name, (x, 0, _CASTER_RADIUS, 0, 0, 0), ball, _BLACK, **_friction(0))


def _wheel(base: Element, build: Build, side: str, sign: int) -> list[Element]:
    name, here, radius = f"wheel_{side}_link", (0, 0, 0, 0, 0, 0), build.wheel_radius
    # A wide tyre would touch at its inner rim, and turn the robot more than odometry says.
    tread, _ = solid("tyre", here, drum(radius, _TREAD_WIDTH), _BLACK, **_friction(1.5))
    link = element(
        "link",
        tread,
        visual("tyre_look", here, drum(radius, _WHEEL_WIDTH), _BLACK),
        name=name,
        pose=(0, sign * build.track / 2, radius, -math.pi / 2, 0, 0),
        inertial=_inertial(here, _WHEEL_MASS, radius, _WHEEL_WIDTH),
    )
    ends = {"parent": base.get("name"), "child": name}
    joint = element("joint", name=f"wheel_{side}_joint", axis={"xyz": (0, 0, 1)}, **ends)
    return [link, typed(joint, "revolute")]


def _lidar(build: Build, reach: float) -> Element:
    beams = {"samples": 360, "min_angle": -math.pi, "max_angle": math.pi * 179 / 180}
    sensor = element(
        "sensor",
        name="lidar",
        pose=(*build.lidar.xy, build.lidar_height, 0, 0, build.lidar.yaw),
        topic="scan",
        gz_frame_id=build.lidar_frame,
        always_on=True,
        update_rate=5,
        lidar={"scan": {"horizontal": beams}, "range": {"min": 0.12, "max": reach}},
    )
    return typed(sensor, "gpu_lidar")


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
