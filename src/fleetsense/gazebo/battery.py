"""Gazebo's battery, made to follow the scenario's costs.

Its load is constant, and can only be switched on and off. So the load is a robot's draw at top
speed, and it is on for as long as the battery holds more than the robot should have left.
Gazebo also switches it on whenever the wheels turn.
"""

from xml.etree.ElementTree import Element

from fleetsense.gazebo.bridge import BATTERY, START_DRAIN, STOP_DRAIN, gz_topic
from fleetsense.gazebo.sdf import plugin
from fleetsense.robot.model import RobotSettings

_VOLTS = 11.1
_CHARGES_TO = 0.9
"""Gazebo stops charging at this share of the capacity."""
_SMOOTHING = 0.1


def full_percentage(has_docks: bool) -> float:
    """What `battery_state` reports when full. With docks, full is where charging stops."""
    return 100.0 * (_CHARGES_TO if has_docks else 1.0)


def joules_a_percent(settings: RobotSettings, has_docks: bool) -> float:
    """The usable joules lie between the cutoff and full, as on the real robot."""
    return settings.full_energy / (full_percentage(has_docks) - 100 * settings.cutoff)


def battery(name: str, settings: RobotSettings, has_docks: bool) -> Element:
    amp_hours = joules_a_percent(settings, has_docks) / _VOLTS / 3600
    full, capacity = full_percentage(has_docks) * amp_hours, 100 * amp_hours
    return plugin(
        "linearbatteryplugin",
        "LinearBatteryPlugin",
        battery_name=BATTERY,
        voltage=_VOLTS,
        open_circuit_voltage_constant_coef=_VOLTS,
        open_circuit_voltage_linear_coef=0,
        capacity=capacity,
        initial_charge=full,
        resistance=0,
        smooth_current_tau=_SMOOTHING,
        power_load=settings.idle_watts + settings.driving_cost * settings.body.max_speed,
        start_draining=True,
        power_draining_topic=gz_topic(name, START_DRAIN),
        stop_power_draining_topic=gz_topic(name, STOP_DRAIN),
        enable_recharge=True,
        recharge_by_topic=True,
        charging_time=capacity * _VOLTS / settings.charge_watts,
        # Without this it drains a hundred times too fast. With it, the scale is 0 to 100.
        fix_issue_225=True,
    )


class LoadSwitch:
    """Says when one robot's load should be on."""

    def __init__(self, settings: RobotSettings) -> None:
        self._settings = settings
        self._due = settings.full_energy

    def account(self, metres: float, seconds: float, on_a_dock: bool) -> None:
        self._due = self._settings.energy_after(self._due, metres, seconds, on_a_dock)

    def is_draining(self, energy: float) -> bool:
        return energy > self._due
