"""A moment of a mission, as users write it."""

import re
from collections.abc import Sequence
from datetime import datetime

from fleetsense.core.errors import InputError
from fleetsense.core.protocol import MOST_SECONDS
from fleetsense.core.yaml_file import parse_number
from fleetsense.record.mission_time import Origin

_SECONDS_IN = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_LENGTH = re.compile(r"(\d+(?:\.\d*)?) *(s|m|min|h|d|w)", re.ASCII)
_CLOCK = re.compile(r"(?:(\d+) *d +)?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_CURE = "write seconds, 90m, 12h, 3d, hh:mm:ss, a date like 2026-03-02T08:00, or 'last 24h'"


def moment(flag: str, text: str, end: float, origins: Sequence[Origin]) -> float:
    """Seconds from the start of a mission that is recorded up to `end`."""
    words = text.strip().lower()
    if words.startswith("last"):
        if (length := _seconds(words.removeprefix("last").strip())) is not None:
            return max(0.0, end - length)
    elif _DATE.match(words):
        return _from_date(flag, text, origins)
    elif (seconds := _seconds(words)) is not None:
        return seconds
    raise InputError(f"{flag}: '{text:.60}' is no time; {_CURE}")


def date_at(time: float, origins: Sequence[Origin]) -> str | None:
    """By the base's clock, in this computer's time zone. None in a simulated world."""
    origin = next((each for each, since in reversed(origins) if since <= time), 0.0)
    if origin + time <= MOST_SECONDS:
        return None
    return datetime.fromtimestamp(origin + time).astimezone().isoformat(" ", "seconds")


def _seconds(words: str) -> float | None:
    if found := _LENGTH.fullmatch(words):
        return float(found[1]) * _SECONDS_IN[found[2]]
    if found := _CLOCK.fullmatch(words):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    number = parse_number(words)
    return number if number is not None and number >= 0 else None


def _from_date(flag: str, text: str, origins: Sequence[Origin]) -> float:
    try:
        clock = datetime.fromisoformat(text.strip().upper()).timestamp()
    except (ValueError, OverflowError) as error:
        raise InputError(f"{flag}: '{text:.60}' is no date ({error}); {_CURE}") from error
    dated = [(origin, since) for origin, since in origins if origin + since > MOST_SECONDS]
    if not dated:
        cure = "give seconds or hh:mm:ss from its start"
        raise InputError(f"{flag}: this mission did not run by the calendar; {cure}")
    # After the clock has gone back, a date can stand for two moments. The later one is meant.
    fitting = (clock - origin for origin, since in reversed(dated) if clock - origin >= since)
    return max(0.0, next(fitting, clock - dated[0][0]))
