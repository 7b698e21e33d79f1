"""`fleetsense report`. The docstring is the command's help."""

import argparse
from pathlib import Path

from fleetsense.cli.commands import warn
from fleetsense.core.errors import InputError
from fleetsense.record.folder import REPORT, replace_file
from fleetsense.scenario import load_scenario
from fleetsense.study.stretch import Results
from fleetsense.view.report import report_page
from fleetsense.view.summary import headlines


def report(path: Path, start: str, end: str, out: Path | None, scenario: Path | None) -> int:
    """Make the report of any stretch of a mission, also while it is being recorded."""
    results = Results(path)
    stretch = results.stretch(start, end)
    out = out or path / f"report-{stretch.start:.0f}-{stretch.end:.0f}.html"
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir() or not out.parent.is_dir():
        raise InputError(f"{out}: cannot be the page; name an .html file in a folder that exists")
    if out.resolve() == (path / REPORT).resolve():
        raise InputError(f"{out}: is the mission's own report; name another file")
    with results.scenario_file(scenario, warn) as file:
        loaded = load_scenario(file)
    summary = results.summary_of(stretch, loaded)
    page = report_page(stretch, summary, loaded, stretch.findings(loaded))
    try:
        replace_file(out, page)
    except OSError as error:
        cure = "name another file with --out"
        raise InputError(f"{out}: cannot be written ({error.strerror}); {cure}") from error
    for label, text in (headlines(summary) | {"Report": str(out)}).items():
        print(f"{label:<10}{text}")
    return 0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("path", metavar="DIR", type=Path, help="a results folder")
    times = "seconds, 12h or hh:mm:ss from the mission's start; a date; or such as 'last 24h'"
    add("--from", dest="start", metavar="TIME", default="", help=times)
    add("--to", dest="end", metavar="TIME", default="", help="likewise (default: the end)")
    add("--out", metavar="FILE.html", type=Path, help="(default: DIR/report-FROM-TO.html)")
    add("--scenario", metavar="FILE", type=Path, help="for a folder that holds none")
