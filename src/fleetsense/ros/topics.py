"""The topic and the QoS of each of our own messages."""

from typing import NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from fleetsense.allocate.local_greedy import Bid
from fleetsense.building.messages import BlockageReport, Closures, KnownBlockages
from fleetsense.captures.messages import (
    Capture,
    CaptureOrder,
    CapturePart,
    CaptureQuery,
    CaptureReceipt,
)
from fleetsense.core.health import Alarm, FleetHealth
from fleetsense.core.membership import JoinRequest, Membership
from fleetsense.core.protocol import Message
from fleetsense.core.state import FleetRoster, FleetStop, RobotState, SensorTrouble, StopAck
from fleetsense.deploy.learning.messages import DemandBeacon, EventDemand
from fleetsense.deploy.messages import DeployBeacon, DeployData, JacobiStep, Post
from fleetsense.deploy.patrol.messages import PatrolBeacon, PatrolStatus
from fleetsense.deploy.scout.messages import ScoutReport, ScoutWave
from fleetsense.deploy.survey.messages import SurveyBeacon
from fleetsense.dispatch.gridsd.messages import GridMail, HeadBeacon
from fleetsense.dispatch.messages import (
    Detection,
    EventNeeds,
    EventNote,
    EventStatus,
    Order,
    Progress,
    Receipt,
    Stimulus,
    WatchRequest,
)
from fleetsense.measurements.messages import (
    Alert,
    Measured,
    QuantityMap,
    ReadingAck,
    ReadingBatch,
    Readings,
    Whereabouts,
)
from fleetsense.missions.messages import MissionStatus, SensorPlan, SensorState
from fleetsense.monitor.messages import Aggregate, Ballot, Heartbeat, Probe, Uplink, UplinkAck
from fleetsense.monitor.watchdog.messages import BaseHealth, Pulse
from fleetsense.record.truth import GroundTruth, Traffic
from fleetsense.robot.messages import DockClaim, Intent
from fleetsense.scenario.bundle import ScenarioBundle
from fleetsense.schedule.pop import PopHello

RADIO = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
"""The protocols repeat what matters, and a retransmitted heartbeat would be stale news."""
RELIABLE = QoSProfile(depth=10)
BURST = QoSProfile(depth=1000)
LATEST = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RECENT = QoSProfile(depth=32, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HISTORY = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)

CONNECTIONS = "/fleet/connections"
DIAGNOSTICS = "/diagnostics"
MAP = "/map"
MARKERS = "/fleet/markers"
QUANTITY_MARKERS, DEVIATION_MARKERS = "/fleet/quantity_markers", "/fleet/deviation_markers"
READY = "/fleet/ready"
RAISE_EVENT = "/fleet/raise_event"
RAISE_EVENT_WITH_NEEDS = "/fleet/raise_event_with_needs"
CANCEL_EVENT = "/fleet/cancel_event"
GET_READINGS = "/fleet/get_readings"
SET_CLOSURE = "/fleet/set_closure"
REQUEST_CAPTURES = "/fleet/request_captures"
GET_CAPTURES = "/fleet/get_captures"
SET_MEMBER = "/fleet/set_member"
SET_MISSION = "/fleet/set_mission"
STOP_FLEET = "/fleet/stop"
VISIT_EVENT = "/fleet/visit_event"


class Topic(NamedTuple):
    """A topic's name and QoS."""

    name: str
    qos: QoSProfile


TOPICS: dict[type[Message], Topic] = {
    Intent: Topic("/radio/intent", RADIO),
    DeployBeacon: Topic("/radio/deploy_beacon", RADIO),
    DeployData: Topic("/radio/deploy_data", RADIO),
    JacobiStep: Topic("/radio/jacobi_step", RADIO),
    ScoutWave: Topic("/radio/scout_wave", RADIO),
    ScoutReport: Topic("/radio/scout_report", RADIO),
    SurveyBeacon: Topic("/radio/survey_beacon", RADIO),
    DemandBeacon: Topic("/radio/demand_beacon", RADIO),
    EventDemand: Topic("/fleet/demand", LATEST),
    PatrolBeacon: Topic("/radio/patrol_beacon", RADIO),
    PatrolStatus: Topic("/fleet/patrol", LATEST),
    Heartbeat: Topic("/radio/heartbeat", RADIO),
    Aggregate: Topic("/radio/aggregate", RADIO),
    Ballot: Topic("/radio/ballot", RADIO),
    Probe: Topic("/radio/probe", RADIO),
    Uplink: Topic("/radio/uplink", RADIO),
    UplinkAck: Topic("/radio/uplink_ack", RADIO),
    Order: Topic("/radio/order", RADIO),
    Progress: Topic("/radio/progress", RADIO),
    Detection: Topic("/radio/detection", RADIO),
    Receipt: Topic("/radio/receipt", RADIO),
    DockClaim: Topic("/radio/dock_claim", RADIO),
    BlockageReport: Topic("/radio/blockages", RADIO),
    HeadBeacon: Topic("/radio/head_beacon", RADIO),
    GridMail: Topic("/radio/grid_mail", RADIO),
    SensorPlan: Topic("/radio/sensor_plan", RADIO),
    PopHello: Topic("/radio/pop_hello", RADIO),
    Bid: Topic("/radio/bid", RADIO),
    ReadingBatch: Topic("/radio/reading_batch", RADIO),
    ReadingAck: Topic("/radio/reading_ack", RADIO),
    Whereabouts: Topic("whereabouts", RECENT),
    Measured: Topic("measured", BURST),
    SensorTrouble: Topic("sensor_trouble", LATEST),
    Readings: Topic("/fleet/readings", BURST),
    QuantityMap: Topic("/fleet/quantity_maps", RECENT),
    Alert: Topic("/fleet/alerts", HISTORY),
    CaptureQuery: Topic("/radio/capture_query", RADIO),
    CaptureOrder: Topic("/radio/capture_order", RADIO),
    CapturePart: Topic("/radio/capture_part", RADIO),
    CaptureReceipt: Topic("/radio/capture_receipt", RADIO),
    Capture: Topic("/fleet/captures", RECENT),
    EventNeeds: Topic("/fleet/event_needs", LATEST),
    EventNote: Topic("/fleet/event_notes", BURST),
    Traffic: Topic("/fleet/traffic", BURST),
    FleetStop: Topic("/fleet/stopped", LATEST),
    Closures: Topic("/fleet/closures", LATEST),
    KnownBlockages: Topic("/fleet/blockages", LATEST),
    StopAck: Topic("/fleet/stop_acks", RADIO),
    Membership: Topic("/fleet/members", LATEST),
    JoinRequest: Topic("/radio/join_request", RADIO),
    FleetRoster: Topic("/fleet/roster", LATEST),
    ScenarioBundle: Topic("/fleet/scenario", LATEST),
    WatchRequest: Topic("/fleet/postings", LATEST),
    MissionStatus: Topic("/fleet/missions", HISTORY),
    SensorState: Topic("/fleet/sensors", HISTORY),
    Stimulus: Topic("stimulus", BURST),
    RobotState: Topic("state", LATEST),
    Post: Topic("post", LATEST),
    Alarm: Topic("/fleet/alarms", HISTORY),
    Pulse: Topic("/fleet/pulses", RADIO),
    BaseHealth: Topic("/fleet/base_health", LATEST),
    FleetHealth: Topic("/fleet/health", LATEST),
    EventStatus: Topic("/fleet/events", HISTORY),
    GroundTruth: Topic("/fleet/ground_truth", HISTORY),
}
