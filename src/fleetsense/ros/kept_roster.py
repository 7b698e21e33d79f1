"""The roster's file, for the nodes of the base."""

from pathlib import Path

from fleetsense.record.roster_file import RosterFile
from fleetsense.ros.fleet_node import FleetNode


def roster_file(node: FleetNode) -> RosterFile:
    """The sink writes it. The dispatcher reads it once, as it may start before the sink."""
    usual = node.state_file(f"{node.context.get_domain_id()}-roster.json")
    path = node.parameter("roster_file", str(usual), "The file that keeps the roster.")
    return RosterFile(Path(path).expanduser())
