"""The base's planner for the static sensors, and the service that changes its missions."""

from collections import deque
from typing import Any

from fleetsense_ros.srv import SetMission

from fleetsense.core.errors import InputError
from fleetsense.core.protocol import BASE, TIME_SLACK
from fleetsense.missions.messages import Mission
from fleetsense.missions.planner import MissionPlanner
from fleetsense.ros.conversions import from_ros, to_ros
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
        self._upcoming = deque(self.scenario.missions)
        self._began: float | None = None
        process_clock().on_tick(self, self._follow_the_scenario)
        self.drive(self._planner, BASE)
        self.create_service(SetMission, SET_MISSION, self._on_request)

    def _follow_the_scenario(self) -> None:
        self._began = self.now if self._began is None else self._began
        while self._upcoming and self._upcoming[0].at <= self.now - self._began + TIME_SLACK:
            try:
                self._planner.set_mission(self._upcoming.popleft().mission, self.now)
            except InputError as error:
                self.get_logger().warning(f"Skipping a mission of the scenario: {error}")
            self.send_all(self._planner.flush())

    def _on_request(self, request: Any, response: Any) -> Any:
        try:
            status = self._planner.set_mission(from_ros(Mission, request.mission), self.now)
        except ValueError as error:
            response.reason = str(error)
        else:
            response.accepted, response.status = True, to_ros(status)
            self.send_all(self._planner.flush())
        return response
