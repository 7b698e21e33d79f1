"""What the command line and the dashboard say when the fleet has taken a request."""

from fleetsense.missions.messages import MissionStatus
from fleetsense.view.summary import mission_outcome


def accepted(event_id: str) -> str:
    return f"Event {event_id} accepted."


def cancelled(event_id: str) -> str:
    return f"Event {event_id} cancelled."


def replanned(status: MissionStatus) -> str:
    return f"Mission {mission_outcome(status)}."


def stopped(is_stopped: bool) -> str:
    return "The fleet is told to stop." if is_stopped else "The fleet is told to go on."
