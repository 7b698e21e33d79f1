"""The CVT energy of sites in a convex polygon, exactly, by clipping each cell with half-planes."""

from typing import NamedTuple

from fleetsense.core.geometry import Array, Indices


class Buckets(NamedTuple):
    """The sites, sorted into squares that start at the origin and run column by column."""

    side: float
    columns: int
    rows: int
    first: Indices
    """Where each square's sites begin; one entry more than there are squares."""


def _clip(polygon: Array, count: int, spare: Array, dx: float, dy: float) -> int:
    """Cuts away what is nearer to (dx, dy) than to the origin. Returns the corners left."""
    bound, cuts = (dx * dx + dy * dy) / 2, False
    for corner in range(count):
        spare[corner, 0], spare[corner, 1] = polygon[corner, 0], polygon[corner, 1]
        spare[corner, 2] = polygon[corner, 0] * dx + polygon[corner, 1] * dy - bound
        cuts |= spare[corner, 2] > 0
    if not cuts:
        return count
    kept, last = 0, count - 1
    for corner in range(count):
        before, beyond = spare[last, 2], spare[corner, 2]
        if (before > 0) != (beyond > 0) and kept < len(polygon):
            share = before / (before - beyond)
            polygon[kept, 0] = spare[last, 0] + share * (spare[corner, 0] - spare[last, 0])
            polygon[kept, 1] = spare[last, 1] + share * (spare[corner, 1] - spare[last, 1])
            kept += 1
        if beyond <= 0 and kept < len(polygon):
            polygon[kept, 0], polygon[kept, 1] = spare[corner, 0], spare[corner, 1]
            kept += 1
        last = corner
    return kept


def _squared_reach(polygon: Array, count: int) -> float:
    most = 0.0
    for corner in range(count):
        most = max(most, polygon[corner, 0] ** 2 + polygon[corner, 1] ** 2)
    return most


def _cell(site: int, sites: Array, region: Array, b: Buckets, polygon: Array, spare: Array) -> int:
    """Leaves the cell's corners, from the site, in `polygon`, and returns their number."""
    x, y, count = sites[site, 0], sites[site, 1], len(region)
    for corner in range(count):
        polygon[corner, 0], polygon[corner, 1] = region[corner, 0] - x, region[corner, 1] - y
    column = min(max(int(x / b.side), 0), b.columns - 1)
    row = min(max(int(y / b.side), 0), b.rows - 1)
    for ring in range(max(b.columns, b.rows)):
        limit = 4 * _squared_reach(polygon, count)
        if ring > 1 and ((ring - 1) * b.side) ** 2 >= limit:
            break
        for i in range(max(column - ring, 0), min(column + ring + 1, b.columns)):
            stride = 1 if abs(i - column) == ring else 2 * ring
            for j in range(row - ring, row + ring + 1, stride):
                if not 0 <= j < b.rows:
                    continue
                for other in range(b.first[i * b.rows + j], b.first[i * b.rows + j + 1]):
                    dx, dy = sites[other, 0] - x, sites[other, 1] - y
                    if other != site and dx * dx + dy * dy < limit:
                        count = _clip(polygon, count, spare, dx, dy)
    return count


def energy(
    sites: Array, region: Array, buckets: Buckets, gradient: Array, polygon: Array, spare: Array
) -> float:
    """The integral of the squared distance to the nearest site. The region runs anticlockwise."""
    total = 0.0
    for site in range(len(sites)):
        count = _cell(site, sites, region, buckets, polygon, spare)
        pull_x = pull_y = 0.0
        for corner in range(count):
            last = corner - 1 if corner else count - 1
            ax, ay = polygon[last, 0], polygon[last, 1]
            bx, by = polygon[corner, 0], polygon[corner, 1]
            twice_area = ax * by - ay * bx
            pull_x += twice_area * (ax + bx)
            pull_y += twice_area * (ay + by)
            total += twice_area * (ax * ax + ax * bx + bx * bx + ay * ay + ay * by + by * by)
        gradient[site, 0], gradient[site, 1] = -pull_x / 3, -pull_y / 3
    return total / 12
