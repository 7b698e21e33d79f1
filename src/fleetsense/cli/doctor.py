"""`fleetsense doctor`. The function's docstring is the command's help."""

import tempfile
from pathlib import Path

from fleetsense.cli.commands import load
from fleetsense.client import choose_domain
from fleetsense.core.errors import FleetError, InputError, suggest
from fleetsense.ros import require_ros
from fleetsense.runner.isolation import settings_of_run
from fleetsense.scenario import Scenario, load_scenario
from fleetsense.study.doctor.findings import Verdict, as_text


def doctor(
    path: Path | None, robots: list[str], nav2: bool, domain: int | None, timeout: float
) -> int:
    """Check a live fleet, or only its drivers, and name each cure. It moves nothing."""
    scenario, domain = load(path) if path else None, choose_domain(domain)
    if scenario is not None:
        _chosen(scenario, robots)
    require_ros(settings_of_run(domain))
    from fleetsense.ros.client import node_in
    from fleetsense.ros.doctor import Doctor

    with node_in(domain) as node, tempfile.TemporaryDirectory() as folder:
        listener = Doctor(node)
        if scenario is None:
            if (bundle := listener.fleet_scenario(timeout)) is None:
                cure = "while only the drivers run, name the scenario: fleetsense doctor SCENARIO"
                raise FleetError(f"no sink answers in ROS domain {domain}; {cure}")
            scenario = load_scenario(bundle.unpack(Path(folder)))
        found = listener.examine(scenario, _chosen(scenario, robots), nav2, timeout)
    for name, findings in found.items():
        print(as_text(name or "The fleet", findings))
    verdicts = [finding.verdict for findings in found.values() for finding in findings]
    faults, warnings = verdicts.count(Verdict.FAULT), verdicts.count(Verdict.WARNING)
    print(f"\nFaults: {faults or 'none'}. Warnings: {warnings or 'none'}.")
    return 1 if faults else 0


def _chosen(scenario: Scenario, robots: list[str]) -> list[str]:
    for name in robots:
        if name not in scenario.starts:
            cure = suggest(name, scenario.starts)
            raise InputError(f"{scenario.path}: has no robot named '{name}'; {cure}")
    return list(dict.fromkeys(robots or scenario.starts))
