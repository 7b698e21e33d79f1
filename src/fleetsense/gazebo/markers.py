"""Docks, static sensors and events, for the eye alone: nothing touches them or scans them."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from fleetsense.core.geometry import XY
from fleetsense.gazebo.sdf import drum, element, visual
from fleetsense.scenario import Scenario

_GREEN, _PURPLE = (0.1, 0.65, 0.3), (0.5, 0.25, 0.75)
_AMBER, _RED = (0.95, 0.7, 0.2), (0.9, 0.15, 0.1)
_FLAT = 0.002
_MOST_EVENTS = 200
"""Each costs every lidar some time, and more would cover the floor."""
_FLAG_HEIGHT = 0.7
"""Above every lidar."""


def fixed_markers(scenario: Scenario) -> Iterator[Element]:
    for number, place in enumerate(scenario.docks, start=1):
        yield _upright(f"dock{number}", place, 0.22, _FLAT, _GREEN)
    for number, place in enumerate(scenario.sensor_places.values(), start=1):
        yield _upright(f"sensor{number}", place, 0.06, 0.06, _PURPLE)
    for number, event in enumerate(scenario.events[:_MOST_EVENTS], start=1):
        yield _upright(f"event{number}", event.position, 0.12, 2 * _FLAT, _AMBER)


def event_flag(name: str, place: XY) -> Element:
    """A model that floats over an event for as long as it is pending."""
    ball = visual("ball", (0, 0, _FLAG_HEIGHT, 0, 0, 0), {"sphere": {"radius": 0.09}}, _RED)
    link = element("link", ball, name="flag")
    return element("model", link, name=name, static=True, pose=(*place, 0, 0, 0, 0))


def _upright(
    name: str, place: XY, radius: float, height: float, colour: tuple[float, ...]
) -> Element:
    return visual(name, (*place, height / 2, 0, 0, 0), drum(radius, height), colour)
