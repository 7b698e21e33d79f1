"""The monitor of a robot or a static sensor, and the sink."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from fleetsense_ros.srv import SetMember, StopFleet

from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.health import Alarm, Condition, FleetHealth, Health, NodeHealth
from fleetsense.core.membership import Membership, MemberState
from fleetsense.core.protocol import BASE, Message
from fleetsense.core.state import FleetRoster
from fleetsense.monitor import Sink
from fleetsense.ros.conversions import header, to_ros
from fleetsense.ros.drivers.topic_checks import discovery_settings
from fleetsense.ros.hosted_node import HostedNode
from fleetsense.ros.kept_roster import roster_file
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.topics import DIAGNOSTICS, RELIABLE, SET_MEMBER, STOP_FLEET
from fleetsense.scenario.bundle import ScenarioBundle


class MonitorNode(HostedNode):
    """In a host's namespace it is that host's monitor; outside of any it is the sink."""

    def __init__(self) -> None:
        super().__init__("monitor")
        if self.host != BASE:
            self.start()
            return
        self._sink: Sink = self.build()
        assert self._sink.registrar is not None
        self._registrar = self._sink.registrar
        file = roster_file(self)
        self._registrar.resume(file.read(), file.write)
        self._members = self._registrar.membership
        self.drive(self._sink, BASE)
        process_clock().fleet.lead()
        self._diagnostics = self.create_publisher(DiagnosticArray, DIAGNOSTICS, RELIABLE)
        self._discovery = discovery_settings(self)
        # Every fleet has one sink, so any recorder finds here what a replay needs.
        self._bundle = self.publisher_of(ScenarioBundle)
        self._bundle.publish(to_ros(ScenarioBundle.of(self.scenario)))
        self._roster = self.publisher_of(FleetRoster)
        self._roster.publish(to_ros(FleetRoster(tuple(self._members.active))))
        self.create_service(StopFleet, STOP_FLEET, self._on_stop)
        self.create_service(SetMember, SET_MEMBER, self._on_set_member)

    def _on_set_member(self, request: Any, response: Any) -> Any:
        try:
            if self._is_down:
                raise InputError("the sink is down for a drill; try again")
            self._sink.set_member(request.robot, _state(request.state), self.now)
        except InputError as error:
            response.reason = str(error)
            return response
        except FleetError as error:
            response.reason = f"a restart of the base would undo it: {error}"
        self.send_all(self._sink.roster_news(self.now))
        response.accepted = True
        return response

    def _on_stop(self, request: Any, response: Any) -> Any:
        self.send_all(self._sink.stop_fleet(request.stopped))
        return response

    def send(self, message: Message) -> None:
        super().send(message)
        if isinstance(message, Alarm):
            text = f"{message.node} is {message.condition.value}: {message.reason}"
            self.get_logger().warning(text)
        elif isinstance(message, Membership):
            self._roster.publish(to_ros(FleetRoster(tuple(message.active))))
            for member in message.admitted.values():
                if (
                    before := self._members.get(member.name)
                ) is None or before.state != member.state:
                    self.get_logger().info(f"{member.name} is {member.state.value}")
            self._members = message
        elif isinstance(message, FleetHealth):
            while self._registrar.problems:
                self.get_logger().error(self._registrar.problems.pop(0))
            statuses = [_status(node, self._discovery) for node in message.nodes]
            self._diagnostics.publish(
                DiagnosticArray(header=header(self.ros_time, ""), status=statuses)
            )


def _state(word: str) -> MemberState:
    try:
        return MemberState(word)
    except ValueError as error:
        cure = "use 'active', 'out of service' or 'retired'"
        raise InputError(f"{word!r:.80} is not a state; {cure}") from error


def _status(node: NodeHealth, discovery: list[Any]) -> Any:
    level = DiagnosticStatus.OK
    if node.condition is Condition.NEVER_SEEN:
        level = DiagnosticStatus.STALE
    elif node.condition.health is Health.FAILED:
        level = DiagnosticStatus.ERROR
    elif node.condition is not Condition.ALIVE or node.trouble:
        level = DiagnosticStatus.WARN
    values = {
        "silence (s)": f"{node.silence:.1f}",
        "energy (J)": f"{node.energy:.0f}",
        "x (m)": f"{node.position[0]:.2f}",
        "y (m)": f"{node.position[1]:.2f}",
        "poller": node.poller,
    }
    return DiagnosticStatus(
        level=level,
        name=f"fleetsense: {node.node}",
        message=", ".join(filter(None, [node.condition.value, node.trouble])),
        hardware_id=node.node,
        values=[KeyValue(key=key, value=value) for key, value in values.items()]
        + (discovery if node.condition is Condition.NEVER_SEEN else []),
    )
