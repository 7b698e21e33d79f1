"""The base's planner for the static sensors, and the service that changes its missions."""

from pathlib import Path
from typing import Any

from fleetsense_ros.srv import SetMission

from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.protocol import BASE
from fleetsense.missions.messages import Mission
from fleetsense.missions.planner import MissionPlanner
from fleetsense.record.mission_file import MissionFile
from fleetsense.ros.conversions import from_ros, to_ros
from fleetsense.ros.fleet_node import WARNING_PERIOD
from fleetsense.ros.hosted_node import HostedNode
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.topics import SET_MISSION


class MissionPlannerNode(HostedNode):
    """The `mission_planner` node. It also plays the scenario's missions at their times."""

    def __init__(self) -> None:
        super().__init__("mission_planner")
        if not self.role.is_wanted(self.scenario):
            raise InputError(
                f"{self.scenario.path}: has no static sensors that detect; add sensors"
            )
        self._planner: MissionPlanner = self.build()
        usual = self.state_file(f"{self.context.get_domain_id()}.missions.json")
        description = "The JSON file that keeps the missions across a restart."
        path = Path(self.parameter("journal", str(usual), description))
        journal = MissionFile(path.expanduser())
        history = journal.read()
        self._planner.resume(history, journal.write)
        if history is not None:
            self.get_logger().info(f"The journal {path} holds {len(history.running)} missions")
        self._written = [(change.at, change.mission) for change in self.scenario.missions]
        process_clock().on_tick(self, self._follow_the_scenario)
        self.drive(self._planner, BASE)
        self.create_service(SetMission, SET_MISSION, self._on_request)

    def _follow_the_scenario(self) -> None:
        if self.is_down:
            return
        try:
            self._planner.play(self._written, self.now)
        except FleetError as error:
            text = f"A mission of the scenario waits: {error}"
            self.get_logger().error(text, throttle_duration_sec=WARNING_PERIOD)
        self.send_all(self._planner.flush())

    def _on_request(self, request: Any, response: Any) -> Any:
        try:
            status = self._planner.set_mission(from_ros(Mission, request.mission), self.now)
        except (ValueError, FleetError) as error:
            response.reason = str(error)
        else:
            response.accepted, response.status = True, to_ros(status)
            self.send_all(self._planner.flush())
        return response
