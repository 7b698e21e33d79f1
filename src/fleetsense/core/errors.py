"""The errors that a user can cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure."""


class AlgorithmError(InputError):
    """A user's algorithm could not be imported, raised, or gave a malformed result."""


class FleetError(RuntimeError):
    """The fleet could not start, could not be reached, or broke down."""


class RefusedError(FleetError):
    """The fleet heard a request, and turned it down."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class UnconfirmedError(FleetError):
    """The fleet was told to stop, and not every robot has said that it stands."""

    def __init__(
        self, message: str, confirmed: tuple[str, ...] = (), unconfirmed: tuple[str, ...] = ()
    ) -> None:
        super().__init__(message)
        self.confirmed, self.unconfirmed = confirmed, unconfirmed


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for an unknown name: the likely one, or else all that exist."""
    known = list(choices)
    close = get_close_matches(word.lower(), known, n=1, cutoff=0.75)
    return f"did you mean '{close[0]}'?" if close else f"use one of: {', '.join(known)}"
