"""Reads `robots.scan_mask`."""

import math

from fleetsense.core.settings import SettingError

AHEAD = math.pi / 4
"""A robot drives only if it sees this far to each side of straight ahead."""
WIDEST_GAP = math.radians(30)
"""The most that it may miss of that in one piece."""

Sector = tuple[float, float]
"""Anticlockwise from the first direction to the second, in radians from ahead."""


def read_sectors(text: str) -> tuple[Sector, ...]:
    return tuple(_sector(part.strip()) for part in text.split(",") if part.strip())


def _sector(text: str) -> Sector:
    try:
        first, last = map(float, text.split("to"))
    except ValueError:
        cure = "write two angles, such as '0.6 to 0.9, -0.9 to -0.6'"
        raise SettingError("scan_mask", f"'{text}' is no sector; {cure}") from None
    if not (abs(first) <= math.tau and abs(last) <= math.tau):
        raise SettingError("scan_mask", f"'{text}' is more than a turn; give angles in radians")
    start = (first + AHEAD) % math.tau
    end = start + (last - first) % math.tau
    hidden = max(0.0, min(end, 2 * AHEAD) - start) + min(max(0.0, end - math.tau), 2 * AHEAD)
    if hidden > WIDEST_GAP:
        problem = f"'{text}' hides over {WIDEST_GAP:.2f} rad of the way ahead"
        raise SettingError("scan_mask", f"{problem}; a sector runs anticlockwise, and 0 is ahead")
    return first, last
