"""The papers' scenarios, and measures that share no code with the algorithms."""

import numpy as np
import shapely
from scipy.spatial import Voronoi

from fleetsense import Ellipse, Field

# Sensors, the field's side, the empty stripe's width, and the radio range.
SCENARIOS = {"I": (100, 500.0, 165.0, 160.0), "II": (25, 200.0, 95.0, 90.0)}
METRE = STEP = 300
KILOMETRE = Field.rectangle(1000, 1000)


def stripes(scenario: str, seed: int):
    """Song 2014, 6.2: the field, the starts and the radio range."""
    count, side, gap, radio_range = SCENARIOS[scenario]
    starts = np.random.default_rng(seed).uniform(0, (side - gap, side), (count, 2))
    starts[:, 0] += gap * (starts[:, 0] > (side - gap) / 2)
    return Field.rectangle(side, side), starts, radio_range


def corner(count: int, seed: int):
    """Li 2016, 7.1: starts, headings, the sensor, and twice the paper's radio range."""
    rng = np.random.default_rng(seed)
    radio_range = 5 * np.sqrt(KILOMETRE.area / (np.pi * count))
    sensor = Ellipse.sharing(KILOMETRE.area, count, ratio=2)
    return rng.uniform(0, 200, (count, 2)), rng.uniform(0, np.pi, count), sensor, radio_range


def effort(stops, messages: int) -> dict[str, float]:
    """Means for each sensor."""
    distance = np.mean([np.linalg.norm(np.diff(way, axis=0), axis=1).sum() for way in stops])
    steps, messages = np.mean([len(way) - 1 for way in stops]), messages / len(stops)
    energy = METRE * distance + STEP * steps + messages
    return {"distance": distance, "steps": steps, "messages": messages, "energy": energy}


def cells(sites: np.ndarray, field: Field) -> np.ndarray:
    """SciPy's Voronoi cells, cut to a convex field by Shapely, all at once."""
    low, high = np.reshape(field.bounds, (2, 2))
    far = (low + high) / 2 + 10 * (high - low).max() * np.array(
        [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    )
    diagram = Voronoi(np.vstack([sites, far]))
    regions = [diagram.regions[index] for index in diagram.point_region[: len(sites)]]
    owners = np.repeat(np.arange(len(sites)), [len(region) for region in regions])
    shapes = shapely.polygons(
        shapely.linearrings(diagram.vertices[np.concatenate(regions)], indices=owners)
    )
    outer = ~shapely.contains(field.free, shapes)
    shapes[outer] = shapely.intersection(shapes[outer], field.free)
    return shapes


def cvt_energy(sites: np.ndarray, field: Field) -> float:
    corners, owners = shapely.get_coordinates(cells(sites, field), return_index=True)
    corners = corners - sites[owners]
    a, b = (part[owners[:-1] == owners[1:]] for part in (corners[:-1], corners[1:]))
    twice_areas = np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])
    return float(twice_areas @ (a * a + a * b + b * b).sum(axis=1) / 12)


def central_lloyd(sites: np.ndarray, field: Field, tolerance: float) -> tuple[np.ndarray, int]:
    """Until every site is within the tolerance of its centroid."""
    for iterations in range(1, 10_000):
        centroids = shapely.get_coordinates(shapely.centroid(cells(sites, field)))
        sites, moved = centroids, np.linalg.norm(centroids - sites, axis=1).max()
        if moved < tolerance:
            return sites, iterations
    raise RuntimeError("Lloyd's method did not converge")


def coverage(field: Field, sites, headings, sensor: Ellipse, importance=None) -> float:
    """Li 2016, Eq. 2, on 250 by 250 points, with the paper's Gaussian sensitivity."""
    low, high = np.reshape(field.bounds, (2, 2))
    axis = (np.arange(250) + 0.5) / 250
    places = low + (high - low) * np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    places, nearest = places[field.is_free(places)], np.inf
    for site, heading in zip(sites, headings, strict=True):
        cos, sin = np.cos(heading), np.sin(heading)
        metric = np.diag([sensor.a, sensor.b]) @ [[cos, sin], [-sin, cos]]
        nearest = np.minimum(nearest, np.square((places - site) @ metric.T).sum(axis=1))
    weights = importance(places) if importance else 1.0
    return float(np.mean(weights * np.exp(-sensor.c * nearest / 2)) * field.area)


def bound(field: Field, count: int, sensor: Ellipse) -> float:
    most = 2 * np.pi * count / (sensor.a * sensor.b * sensor.c)
    return most * (1 - np.exp(-field.area / most))
