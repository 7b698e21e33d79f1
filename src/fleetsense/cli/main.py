"""Runs a command, and turns errors into messages and exit codes."""

import signal
import sys
from collections.abc import Callable, Sequence

from fleetsense.cli import commands
from fleetsense.cli.arguments import parser
from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.progress import show_progress
from fleetsense.view.progress import tolerate_any_text

_BAD_INPUT, _FAILURE = 2, 1


def main(arguments: Sequence[str] | None = None) -> int:
    tolerate_any_text()
    show_progress()
    options = vars(parser().parse_args(arguments))
    command: Callable[..., int] = options.pop("command")
    try:
        return command(**options)
    except (InputError, FleetError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, InputError) else _FAILURE
    except KeyboardInterrupt:
        return commands.exit_code(signal.SIGINT)
