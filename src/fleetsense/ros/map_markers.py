"""Draws the map of a quantity for RViz: coloured cells, the walls, and a legend below the floor."""

import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from fleetsense.core.geometry import XY, Array, Pose
from fleetsense.measurements.messages import QuantityMap
from fleetsense.robot.navigation.localisation import MAP_FRAME
from fleetsense.ros import conversions
from fleetsense.scenario import Scenario
from fleetsense.view.colours import ColourScale, scales_for, with_unit
from fleetsense.view.map_history import coarser, known_cells

Colour = tuple[float, float, float]

_INK = (0.1, 0.15, 0.2)
_LEGEND_STEPS = 60
_SPELT = str.maketrans({"\N{MICRO SIGN}": "u", "\N{DEGREE SIGN}": "deg "})


def marker(layer: str, shape: int, pose: Pose, size: Colour, colour: Colour) -> Any:
    made = Marker(
        header=conversions.header(0.0, MAP_FRAME),
        ns=layer,
        type=shape,
        pose=conversions.to_pose(pose),
        color=ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0),
    )
    made.pose.position.z = 0.08
    made.scale.x, made.scale.y, made.scale.z = size
    return made


def text_marker(layer: str, place: XY, text: str, height: float, colour: Colour = _INK) -> Any:
    """RViz draws a text byte by byte, so it gets ASCII. Its width is that of a space."""
    made = marker(
        layer, Marker.TEXT_VIEW_FACING, Pose(*place, 0.0), (height / 3, 0.0, height), colour
    )
    made.text = (
        unicodedata.normalize("NFKD", text.translate(_SPELT)).encode("ascii", "ignore").decode()
    )
    return made


def quantity_markers(estimate: QuantityMap, scenario: Scenario, deviations: bool) -> Iterator[Any]:
    """Of the value or of its deviation. The scenario's first quantity lies on top."""
    quantity, estimate = scenario.measurements[estimate.quantity], coarser(estimate)
    limits = quantity.alert.limits if quantity.alert else ()
    centres, *layers = known_cells(estimate)
    scale = scales_for(layers[0], layers[1], limits)[deviations]
    rank, count = list(scenario.measurements).index(quantity.name), len(scenario.measurements)
    height = 0.03 * (deviations + 1 - rank / count)
    size = estimate.resolution, estimate.resolution
    yield _cells(quantity.name, centres, scale.rgb(layers[deviations]), size, height)
    title = with_unit(f"{quantity.name}{', standard deviation' * deviations}", quantity.unit)
    if limits and not deviations:
        title += f", limit {' and '.join(f'{limit:g}' for limit in limits)}"
    left, bottom, right, _ = scenario.field.bounds
    length = 0.44 * (right - left)
    corner = right - length if deviations else left, bottom - length * (0.16 + 0.22 * rank)
    yield from _legend(quantity.name, title, scale, corner, length)


def _legend(layer: str, title: str, scale: ColourScale, start: XY, length: float) -> Iterator[Any]:
    (x, y), line = start, 0.045 * length
    shares = (np.arange(_LEGEND_STEPS) + 0.5) / _LEGEND_STEPS
    centres = np.column_stack([x + length * shares, np.full(_LEGEND_STEPS, y)])
    colours = scale.rgb(scale.low + shares * (scale.high - scale.low))
    yield _cells(layer, centres, colours, (length / _LEGEND_STEPS, line), 0.01)
    yield text_marker(layer, (x + length / 2, y + 1.3 * line), title, line)
    for tick in scale.ticks:
        place = x + length * float(scale.share(tick)), y - 1.3 * line
        yield text_marker(layer, place, f"{tick:g}", line)


def _cells(layer: str, centres: Array, colours: Any, size: XY, height: float) -> Any:
    made = marker(layer, Marker.CUBE_LIST, Pose(0.0, 0.0, 0.0), (*size, 0.001), (1.0, 1.0, 1.0))
    made.pose.position.z = height
    made.points = list(map(conversions.to_point, centres.tolist()))
    made.colors = [ColorRGBA(r=r, g=g, b=b, a=1.0) for r, g, b in (colours / 255).tolist()]
    return made
