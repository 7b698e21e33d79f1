"""Turns a row of the table of hosts into a node."""

from typing import Any

from fleetsense.core.protocol import BASE
from fleetsense.fleet.hosts import HostKind, Role, roles_of
from fleetsense.ros.protocol_node import ProtocolNode


class HostedNode(ProtocolNode):
    """Finds its host and its role from its namespace. A subclass adds services or hardware."""

    def __init__(self, node_name: str) -> None:
        super().__init__(node_name)
        roles = roles_of(node_name)
        if all(role.host is HostKind.ROBOT for role in roles):
            self.robot_name()  # This adds an unlisted robot to the scenario.
            # A robot's own settings are the defaults of its parameters.
            robot = self.own_host(HostKind.ROBOT.value, self.scenario.starts)
            self.scenario = self.scenario.for_robot(robot)
        for section in dict.fromkeys(section for role in roles for section in role.settings):
            self.declare_section(section)
        self.role, self.host = self._choose_role(roles)
        if self.host == BASE:
            self.allow_drills()

    def build(self, **drivers: Any) -> Any:
        """The role's protocol. The keywords go to its builder."""
        return self.role.build(self.scenario, self.host, **drivers)

    def start(self) -> None:
        """A node that the scenario does not want stays idle."""
        if self.role.is_wanted(self.scenario):
            self.drive(self.build(), self.host)

    def _choose_role(self, roles: list[Role]) -> tuple[Role, str]:
        at_base = next((role for role in roles if role.host is HostKind.BASE), None)
        others = [role for role in roles if role is not at_base]
        if at_base is not None:
            others = [role for role in others if role.is_wanted(self.scenario)]
            if not others or not self.robot_name():
                return at_base, BASE
        name = self.robot_name()
        role = next((role for role in others if name in role.host.names(self.scenario)), others[0])
        return role, self.own_host(role.host.value, role.host.names(self.scenario))
