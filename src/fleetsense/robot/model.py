"""The robots' sizes, limits and batteries."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cache, cached_property
from typing import Any

from fleetsense.core.errors import suggest
from fleetsense.core.geometry import Pose
from fleetsense.core.profile import SENSOR_NAME, RobotProfile, sensor_names
from fleetsense.core.settings import SettingError, Settings, setting
from fleetsense.robot.sectors import Sector, read_sectors

_WALL_MARGIN = 0.06
ROBOT_MARGIN = 0.16
_EVENT_MARGIN = 0.28
_SLOWEST, _SLOWEST_TURN = 0.05, 0.3
_RESERVE = 0.02
_DOCK_RESERVE = 0.1

RECHARGED = 0.95
"""The share of its battery at which a robot leaves a dock."""
DOCK_RADIUS = 0.1
COMMAND_TIMEOUT = 0.5
"""Seconds after which a TurtleBot 4 stops. A TurtleBot3 would drive on with its last command."""

AMCL_POSE, GROUND_TRUTH, INITIAL_POSE = "amcl_pose", "ground_truth", "initialpose"
_INTO_NAV2 = "cmd_vel_nav"
FROM_NAV2 = "cmd_vel_nav2"
"""What comes out of Nav2's collision monitor. The robot's process passes it on to the wheels."""
SCAN_FOR_NAV2 = "scan_nav2"
"""The scan in the frame that tf has, and without the robot's own echoes."""
ALIVE, BRAKED, MANOEUVRING = "alive", "braked", "manoeuvring"


class Drive(str, Enum):
    """How velocity commands reach the wheels."""

    AUTO = "auto"
    DIRECT = "direct"
    SMOOTHER = "smoother"
    NAV2 = "nav2"


class Docking(str, Enum):
    """What takes a robot onto its dock and off it."""

    AUTO = "auto"
    NONE = "none"
    CREATE3 = "create3"
    NAV2 = "nav2"


class PoseSource(str, Enum):
    """Where a robot's pose comes from."""

    AUTO = "auto"
    ODOM = "odom"
    AMCL = "amcl"
    TF = "tf"
    TRUTH = "truth"


@dataclass(frozen=True)
class Topics:
    """In the robot's namespace."""

    cmd_vel: str = "cmd_vel"
    odom: str = "odom"
    scan: str = "scan"
    battery: str = "battery_state"


@dataclass(frozen=True)
class Model:
    """The size, limits and topics of one kind of robot."""

    radius: float
    """Of the circle that the robot sweeps when it turns on the spot."""
    max_speed: float
    max_turn_rate: float
    capacity: float
    """Joules between a full battery and the cutoff."""
    full_percentage: float
    """What `battery_state` reports when full: a TurtleBot3 departs from the standard 1.0."""
    lidar_range: float
    topics: Topics = Topics()
    base_frame: str = "base_footprint"
    turned_lidars: Mapping[str, Pose] = field(default_factory=dict, hash=False)
    """By frame, for when tf does not tell. Any other lidar is then taken to be centred."""
    has_timeout: bool = False
    is_a_create3: bool = False
    wall_margin: float = _WALL_MARGIN
    robot_margin: float = ROBOT_MARGIN
    cutoff_percent: float = 0.0
    """The reported charge at which the robot gives out."""
    based_on: str = ""
    """Of a user's model: the one that it derives from in the end, if any."""
    settings: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """Its defaults for a robot's settings, where they are not the usual ones."""

    @property
    def clearance(self) -> float:
        """The distance from walls at which paths are planned."""
        return self.radius + self.wall_margin

    @property
    def spacing(self) -> float:
        """The distance between two robots' centres at which paths are planned."""
        return 2 * self.radius + self.robot_margin

    @property
    def reach(self) -> float:
        """How near a robot must come to an event that lies by a wall, or under a dead robot."""
        extra = max(0.0, math.sqrt(2) * self.extra_wall_margin, self.extra_robot_margin)
        return 2 * self.radius + _EVENT_MARGIN + extra

    @property
    def extra_wall_margin(self) -> float:
        """What the settings add to the usual gap to walls and obstacles."""
        return self.wall_margin - _WALL_MARGIN

    @property
    def extra_robot_margin(self) -> float:
        return self.robot_margin - ROBOT_MARGIN


# Limits and batteries are the makers' published figures: 1.8 Ah at 11.1 V, and 26 Wh.
# A TurtleBot3 reports its voltage, 10.5 to 12.3 V as 0 to 100, and cuts its motors at 11.0 V, when
# the pack is all but spent. A TurtleBot 4 counts its charge, and powers off with 12% left unused.
MODELS = {
    "burger": Model(
        radius=0.11,
        max_speed=0.22,
        max_turn_rate=2.84,
        capacity=71_928.0,
        full_percentage=100.0,
        lidar_range=3.5,
        cutoff_percent=28.0,
    ),
    "waffle": Model(
        radius=0.22,
        max_speed=0.26,
        max_turn_rate=1.82,
        capacity=71_928.0,
        full_percentage=100.0,
        lidar_range=3.5,
        cutoff_percent=28.0,
    ),
    "turtlebot4": Model(
        radius=0.175,
        max_speed=0.31,
        max_turn_rate=1.9,
        capacity=82_368.0,
        full_percentage=1.0,
        lidar_range=12.0,
        base_frame="base_link",
        turned_lidars={"rplidar_link": Pose(-0.04, 0.0, math.pi / 2)},
        has_timeout=True,
        is_a_create3=True,
        cutoff_percent=12.0,
    ),
}
OF_A_MODEL = (
    *("joules_per_metre", "idle_watts", "true_joules_per_metre", "charge_watts", "recharge_below"),
    *("drive", "pose_from", "stamped_cmd_vel", "prefixed_frames", "docking", "dock_type"),
    *("wall_clearance", "robot_clearance", "scan_mask", "scan_mask_radius", "carries"),
)
"""The settings for which a user's model can give defaults."""


@cache
def _limited(
    model: Model, speed: float, turn_rate: float, to_walls: float, to_robots: float
) -> Model:
    return replace(
        model,
        max_speed=speed or model.max_speed,
        max_turn_rate=turn_rate or model.max_turn_rate,
        wall_margin=to_walls,
        robot_margin=to_robots,
    )


@dataclass(frozen=True)
class RobotSettings(Settings):
    """The settings in the scenario's `robots` section."""

    model: str = setting("burger", "The kind of robot: a built-in model, or one of `models`.")
    capacity: float = setting(0.0, "Usable joules in a battery; 0 takes the model's.", most=1e12)
    joules_per_metre: float = setting(8.27, "What driving costs.", least=0.001, most=1e6)
    idle_watts: float = setting(6.0, "What the computer and the sensors draw.", most=1e6)
    stamped_cmd_vel: bool = setting(True, "Whether cmd_vel is TwistStamped rather than Twist.")
    true_joules_per_metre: float = setting(
        0.0, "What driving costs in the simulated world, if not as configured.", most=1e6
    )
    charge_watts: float = setting(20.0, "What a dock gives.", least=0.001, most=1e9)
    recharge_below: float = setting(
        0.5, "The share of its battery below which an idle robot takes a free dock.", most=0.9
    )
    drive: str = setting(
        "auto",
        "How the robot is moved; auto is nav2 where the launch file starts Nav2, else direct.",
        choices=[drive.value for drive in Drive],
    )
    pose_from: str = setting(
        "auto",
        "Where its pose comes from; auto is tf with Nav2, else truth in Gazebo, else odom.",
        choices=[source.value for source in PoseSource],
    )
    match_scans: bool = setting(True, "Whether its scan corrects and checks its pose on the map.")
    full_percentage: float = setting(
        0.0, "What battery_state reports when full; 0 takes the model's.", most=1e6
    )
    prefixed_frames: bool = setting(
        False, "Whether its frames are NAME/odom and so on, on /tf, as on a namespaced TurtleBot3."
    )
    max_speed: float = setting(0.0, "Its top speed in metres a second; 0 takes the model's.")
    max_turn_rate: float = setting(0.0, "The same in radians a second.")
    wall_clearance: float = setting(
        _WALL_MARGIN, "Metres between its body and walls or obstacles.", least=_WALL_MARGIN, most=1
    )
    robot_clearance: float = setting(
        ROBOT_MARGIN, "Metres between two robots' bodies.", least=ROBOT_MARGIN, most=1
    )
    scan_mask: str = setting(
        "", "Sectors of its scan to ignore, in radians from ahead, such as '0.6 to 0.9, 3 to -3'."
    )
    scan_mask_radius: float = setting(
        0.0, "Echoes within this many metres of its centre are its own.", most=0.5
    )
    walls_echo: bool = setting(
        True, "Whether its lidar sees the map's walls; false if they are glass, or only drawn."
    )
    cutoff_percent: float = setting(
        -1.0,
        "The reported charge, in percent, that counts as empty; -1 takes the model's.",
        least=-1.0,
        most=80.0,
    )
    docking: str = setting(
        "auto",
        "What docks a real robot; auto is create3 on a TurtleBot 4 with dock_status, else none.",
        choices=[docking.value for docking in Docking],
    )
    dock_type: str = setting("", "For Nav2's docking server, if it has several dock plugins.")
    carries: str = setting("", "The sensors that an event can ask it for, such as 'thermal, gas'.")

    models: Mapping[str, Model] = field(default_factory=MODELS.copy, hash=False, repr=False)
    """Those that `model` can name."""
    written: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    """The settings that the user has set. The others follow the model."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model not in self.models:
            raise SettingError(
                "model", f"'{self.model}' is unknown; {suggest(self.model, self.models)}"
            )
        for name in self.sensors:
            if not SENSOR_NAME.fullmatch(name):
                cure = "use a letter, then letters, digits and underscores"
                raise SettingError("carries", f"{name!r:.80} cannot be a sensor's name; {cure}")
        read_sectors(self.scan_mask)
        for key, least in (("max_speed", _SLOWEST), ("max_turn_rate", _SLOWEST_TURN)):
            value, most = getattr(self, key), getattr(self.models[self.model], key)
            if value and not least <= value <= most:
                cure = f"use {least:g} to {most:g}, or 0 for the most"
                raise SettingError(key, f"{value:g} is out of range for a {self.model}; {cure}")
        if 0 < abs(self.cutoff_percent) < 1:
            cure = "write 30 for 30%, whatever the scale of battery_state"
            raise SettingError("cutoff_percent", f"{self.cutoff_percent:g} is under 1%; {cure}")
        if self.percentage_at(0.0) >= self.battery_scale:
            problem = f"{self.battery_scale:g} is not above the cutoff, {self.percentage_at(0.0):g}"
            raise SettingError("full_percentage", f"{problem}; raise it, or lower cutoff_percent")

    def changed(self, **values: Any) -> "RobotSettings":
        """With these values. Another model brings its own defaults for what nobody has set."""
        if (model := self.models.get(values.get("model", ""))) is None:
            return replace(self, **values, written=self.written.union(values))
        usual = {key: getattr(RobotSettings, key) for key in self.models[self.model].settings}
        defaults = {k: v for k, v in {**usual, **model.settings}.items() if k not in self.written}
        return replace(self, **defaults | values, written=self.written.union(values))

    @property
    def sensors(self) -> tuple[str, ...]:
        return sensor_names(self.carries)

    @property
    def masked_sectors(self) -> tuple[Sector, ...]:
        return read_sectors(self.scan_mask)

    @cached_property
    def body(self) -> Model:
        """The model, within the limits that these settings give."""
        limits = self.max_speed, self.max_turn_rate, self.wall_clearance, self.robot_clearance
        return _limited(self.models[self.model], *limits)

    @property
    def uses_nav2(self) -> bool:
        return self.drive in (Drive.SMOOTHER, Drive.NAV2)

    @property
    def may_dock(self) -> bool:
        """Whether a server may drive it onto a dock."""
        if self.docking == Docking.AUTO:
            return self.body.is_a_create3
        return self.docking != Docking.NONE

    @property
    def velocity_topic(self) -> str:
        return _INTO_NAV2 if self.uses_nav2 else self.body.topics.cmd_vel

    @property
    def battery_scale(self) -> float:
        return self.full_percentage or self.body.full_percentage

    @cached_property
    def cutoff(self) -> float:
        """The share of the battery's scale that lies below the usable range."""
        return (self.body.cutoff_percent if self.cutoff_percent < 0 else self.cutoff_percent) / 100

    def percentage_at(self, share: float) -> float:
        """What `battery_state` reports with this share of the usable range left."""
        # A pack that is full at 90 or at 0.9 still gives out at the same reading.
        full = self.battery_scale
        scale = next((usual for usual in (1.0, 100.0) if 0.5 <= full / usual <= 1.5), full)
        return share * full + (1 - share) * self.cutoff * scale

    def share_at(self, percentage: float) -> float:
        empty = self.percentage_at(0.0)
        return (percentage - empty) / (self.battery_scale - empty)

    @cached_property
    def full_energy(self) -> float:
        """The usable joules. Those of the model shrink with a cutoff above its own."""
        usable = (1 - self.cutoff) / (1 - self.body.cutoff_percent / 100)
        return self.capacity or self.body.capacity * usable

    @cached_property
    def reserve(self) -> float:
        """Joules at which a robot stops driving, so that it can still be heard."""
        return _RESERVE * self.full_energy

    @cached_property
    def dock_reserve(self) -> float:
        """Joules with which a robot reaches a dock, so that it can queue there."""
        return _DOCK_RESERVE * self.full_energy

    @cached_property
    def driving_cost(self) -> float:
        """Joules for a metre in a simulated world."""
        return self.true_joules_per_metre or self.joules_per_metre

    def energy_after(self, energy: float, metres: float, seconds: float, docked: bool) -> float:
        """What a simulated battery holds after one step."""
        used = metres * self.driving_cost + seconds * self.idle_watts
        if docked:
            used -= seconds * self.charge_watts
        return min(max(0.0, energy - used), self.full_energy)

    @property
    def travel_cost(self) -> float:
        """Joules for a metre, with what the robot draws in the time that it takes."""
        return self.joules_per_metre + self.idle_watts / self.body.max_speed

    def profile(self, quantities: Iterable[str] = ()) -> RobotProfile:
        """Of a robot with these settings that measures these quantities."""
        body = self.body
        return RobotProfile(
            model=self.model,
            radius=body.radius,
            clearance=body.clearance,
            reach=body.reach,
            robot_clearance=body.robot_margin,
            speed=body.max_speed,
            travel_cost=self.travel_cost,
            idle_watts=self.idle_watts,
            full_energy=self.full_energy,
            recharged_energy=RECHARGED * self.full_energy - self.dock_reserve,
            sensors=tuple(sorted({*self.sensors, *quantities})),
        )
