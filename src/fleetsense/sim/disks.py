"""The simulator's stand-ins for the files that outlast a process."""

from collections import defaultdict
from functools import cached_property

from fleetsense.captures.settings import COLLECTOR
from fleetsense.core.protocol import Protocol
from fleetsense.deploy.learning.learner import DEMAND_LEARNER
from fleetsense.fleet.hosts import Role
from fleetsense.measurements.backlog import MemorySpool
from fleetsense.measurements.settings import LOGGER, MAPPER
from fleetsense.missions.planner import MissionPlanner
from fleetsense.monitor.watchdog.ledger import Ledger
from fleetsense.monitor.watchdog.settings import WATCHDOG
from fleetsense.record.capture_file import CaptureFile
from fleetsense.record.demand_file import DemandFile
from fleetsense.record.mission_file import MissionFile
from fleetsense.record.readings_store import ReadingsStore
from fleetsense.robot.mobile_sensor import MobileSensor
from fleetsense.robot.pose.relocalisation import LastPose
from fleetsense.scenario import Scenario


class Disks:
    """Builds each protocol with what its earlier runs have left."""

    def __init__(self, scenario: Scenario) -> None:
        self.last_poses: dict[str, LastPose] = {}
        self.incidents = Ledger()
        self._scenario = scenario
        self._spools = defaultdict[str, MemorySpool](MemorySpool)
        self._missions = MissionFile(None)
        self._demand = DemandFile(None)

    @cached_property
    def store(self) -> ReadingsStore:
        return ReadingsStore(None)

    @cached_property
    def captures(self) -> CaptureFile:
        return CaptureFile(None)

    def forget(self, host: str) -> None:
        """A host that leaves takes its disk along."""
        self.last_poses.pop(host, None)
        self._spools.pop(host, None)

    def build(self, role: Role, host: str, scenario: Scenario | None = None) -> Protocol:
        """A robot that the fleet's scenario does not list brings one of its own."""
        scenario = scenario or self._scenario
        if role.node == LOGGER:
            return role.build(scenario, host, spool=self._spools[host])
        if role.node == MAPPER:
            return role.build(scenario, host, store=self.store)
        if role.node == WATCHDOG:
            return role.build(scenario, host, ledger=self.incidents)
        if role.node == DEMAND_LEARNER:
            return role.build(scenario, host, store=self._demand)
        if role.node == COLLECTOR:
            return role.build(scenario, host, store=self.captures)
        protocol = role.build(scenario, host)
        if isinstance(protocol, MobileSensor):
            protocol.estimator.recall(self.last_poses.get(host))
        elif isinstance(protocol, MissionPlanner):
            protocol.resume(self._missions.read(), self._missions.write)
        return protocol
