"""The errors that a user can cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure."""


class FleetError(RuntimeError):
    """The fleet could not start, could not be reached, or broke down."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for an unknown name: the likely one, or else all that exist."""
    known = list(choices)
    close = get_close_matches(word.lower(), known, n=1, cutoff=0.75)
    return f"did you mean '{close[0]}'?" if close else f"use one of: {', '.join(known)}"
