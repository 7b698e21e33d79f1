"""Checks a robot's clocks, rates and battery."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

from fleetsense.robot.model import RobotSettings, Topics
from fleetsense.robot.safety.watchdog import STALE_POSE, STALE_SCAN
from fleetsense.study.doctor.findings import Arrival, Finding, Heard, fault, ok, warning

# Seconds. A scan is stamped when its sweep begins, or when it ends.
_ODOMETRY_OFFSET, _SCAN_OFFSET = 0.2, 0.5
_BEFORE_ANY_CLOCK = 1e9

_OVERFULL = 1.3
"""A TurtleBot3 fresh from its charger reads 117%."""
_LOW = 0.25


def check_clocks(name: str, heard: Heard, topics: Topics) -> Iterator[Finding]:
    for topic, arrivals, most_offset, longest_gap in (
        (f"/{name}/{topics.odom}", heard.odometry, _ODOMETRY_OFFSET, STALE_POSE),
        (f"/{name}/{topics.scan}", heard.scan_arrivals, _SCAN_OFFSET, STALE_SCAN),
    ):
        if arrivals:
            yield _check_stamps(topic, arrivals, most_offset, longest_gap)


def _check_stamps(
    topic: str, arrivals: Sequence[Arrival], most_offset: float, longest_gap: float
) -> Finding:
    stamps = [arrival.stamp for arrival in arrivals]
    if not any(stamps):
        return warning("clock", f"{topic} has no stamps", "have its driver set header.stamp")
    if len(stamps) == 1:
        return fault("rate", f"only one message came on {topic}", "check its driver and the Wi-Fi")
    if len(set(stamps)) == 1:
        return fault("clock", f"the stamp on {topic} stands still", "restart its driver")
    # The message that travelled fastest tells the most about the clocks.
    offset = min((arrival.time - arrival.stamp for arrival in arrivals), key=abs)
    if abs(offset) > most_offset:
        text = f"{topic} is stamped {abs(offset):.1f} s {'behind' if offset > 0 else 'ahead of'}"
        cure = "run chrony on every host, wait for 'chronyc waitsync', and restart the driver"
        if (stamps[-1] < _BEFORE_ANY_CLOCK) != (arrivals[-1].time < _BEFORE_ANY_CLOCK):
            cure += "; in a simulation, publish /clock and set use_sim_time on every node"
        return fault("clock", f"{text} this computer's clock", cure)
    period = median(later - earlier for earlier, later in pairwise(sorted(set(stamps))))
    if period > longest_gap:
        text = f"{topic} comes every {period:.1f} s, and a robot stands after {longest_gap:g} s"
        return fault("rate", text, "raise its driver's rate, and check the computer's load")
    return ok("clock", f"{topic} comes at {1 / period:.0f} Hz, within {abs(offset):.2f} s")


def check_battery(settings: RobotSettings, heard: Heard) -> Iterator[Finding]:
    if not heard.percentages:
        return
    readings, scale = list(filter(math.isfinite, heard.percentages)), settings.battery_scale
    if not readings:
        yield fault("battery", "its percentage is NaN", "have its driver measure the charge")
        return
    reading = median(readings)
    text, share = f"it reads {reading:.3g} of {scale:g}", settings.share_at(reading)
    if reading > _OVERFULL * scale:
        full = "100" if reading <= _OVERFULL * 100 else "what it reads when full"
        yield fault("battery", text, f"set robots.full_percentage to {full}")
    elif 0 < reading <= 1 and scale > 10:
        yield fault("battery", f"{text}, and so seems empty", "set robots.full_percentage to 1")
    elif share <= 0:
        cutoff = f"{settings.percentage_at(0.0):.3g}"
        yield fault("battery", f"{text}, and gives out at {cutoff}", "charge it")
    elif share < _LOW:
        yield warning("battery", f"{text}, with {share:.0%} of its range left", "charge it")
    else:
        yield ok("battery", f"{text}, with {min(share, 1):.0%} of its range left")
