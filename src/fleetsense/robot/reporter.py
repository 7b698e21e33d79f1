"""What a robot tells its neighbours, its dispatcher and the protocols on board, and how often."""

import math
from collections.abc import Callable

from fleetsense.core.geometry import XY, Pose
from fleetsense.core.protocol import TIME_SLACK, Message, Serial, Stage
from fleetsense.core.state import Activity, RobotState, StopAck
from fleetsense.dispatch.messages import CENTRAL, Progress
from fleetsense.robot.energy.consumption import ConsumptionEstimator
from fleetsense.robot.energy.recharge import Recharger
from fleetsense.robot.event_task import EventTask
from fleetsense.robot.journeys import Journeys
from fleetsense.robot.messages import (
    DockClaim,
    Intent,
)
from fleetsense.robot.safety.diagnostics import Diagnostics

_NO_ORDER = 0, "", CENTRAL

# Seconds between repeats of an unchanged message.
_INTENT_PERIODS = (1.0, 0.5, 0.2)
"""Indexed by how many of two things hold: the robot drives, and another is near."""
_STATE_PERIOD = 0.5
_PROGRESS_PERIOD = 1.0
_LONGEST_PROGRESS_PERIOD = 8.0
_NEWS_LASTS = 3.0
_CLAIM_PERIOD = 1.0
_REPEAT_LEAVING_FOR = 3.5
"""How long a robot repeats that it has left its dock."""


class Reporter:
    """Sends a robot's intent, state, claim to a dock and progress, each when it is due."""

    def __init__(
        self,
        name: str,
        *,
        journeys: Journeys,
        task: EventTask,
        recharger: Recharger,
        diagnostics: Diagnostics,
        consumption: ConsumptionEstimator,
        hops_from: Callable[[XY], float],
    ) -> None:
        self._name, self._hops_from = name, hops_from
        self._journeys, self._task, self._recharger = journeys, task, recharger
        self._diagnostics, self._consumption = diagnostics, consumption
        self._askers: set[int] = set()
        self._recharging_at = -math.inf
        self._idle_since: tuple[object, float] = None, 0.0
        self._serial = Serial()
        self._last_sent: dict[type[Message], tuple[object, float]] = {}

    def answer(self, head: int) -> None:
        """The next report goes to this grid head too."""
        self._askers.add(head)

    def confirm_stop(self, now: float) -> list[StopAck]:
        """Also a robot with no pose confirms, though it reports nothing else."""
        is_due = self._is_due(StopAck, None, _STATE_PERIOD, now)
        return [StopAck(self._name)] if is_due else []

    def report(
        self, pose: Pose, energy: float, activity: Activity, is_fit: bool, now: float
    ) -> list[Message]:
        """`is_fit` says that no fault stops the robot."""
        journeys = self._journeys
        navigator, docker = journeys.navigator, journeys.docker
        reports: list[Message] = []
        in_company = bool(journeys.surroundings.robots_near(pose.xy, now))
        period = _INTENT_PERIODS[navigator.driving + in_company]
        if self._is_due(Intent, navigator.claim, period, now):
            immobile = activity in (Activity.STOPPED, Activity.SPENT)
            intent = navigator.intent(pose, immobile)
            reports.append(docker.intent(intent, pose) if docker else intent)

        post_number = journeys.post.number if journeys.post else 0
        if self._is_due(
            RobotState, (activity, post_number, journeys.post_stage), _STATE_PERIOD, now
        ):
            trouble = self._diagnostics.trouble(energy, self._recharger.shuns_a_dock(now), activity)
            reports.append(
                RobotState(
                    position=pose.xy,
                    yaw=pose.yaw,
                    energy=energy,
                    activity=activity,
                    post_number=post_number,
                    post_stage=journeys.post_stage,
                    trouble=trouble,
                    route=navigator.route,
                )
            )

        leaving = docker.claim(self._recharger.claim()) if docker else None
        if activity is Activity.RECHARGE or leaving:
            self._recharging_at = now
        if now - self._recharging_at < _REPEAT_LEAVING_FOR and is_fit:
            claim = leaving or self._recharger.claim()
            if self._is_due(DockClaim, (claim.dock, claim.has_turn), _CLAIM_PERIOD, now):
                reports.append(claim)
        return reports + self._progress(pose.xy, energy, now)

    def _progress(self, position: XY, energy: float, now: float) -> list[Message]:
        """Reports: to the robot's dispatcher now and then, and to each grid head that has asked."""
        task, recharging = self._task, self._recharger.active
        order = task.order
        number, event_id, issuer = (
            (order.number, order.event_id, order.issuer) if order else _NO_ORDER
        )
        addressees, self._askers = self._askers, set()
        content = number, task.stage, task.arrived_at, recharging
        if self._is_due(Progress, content, self._progress_period(content, position, now), now):
            addressees.add(CENTRAL if task.stage is Stage.IDLE else issuer)
        if not addressees:
            return []
        earlier = task.earlier_visits(now)
        return [
            Progress(
                sender=self._name,
                robot=self._name,
                sequence=self._serial.next(now),
                position=position,
                energy=energy - self._recharger.floor,
                order_number=number,
                event_id=event_id,
                stage=task.stage,
                done_at=task.done_at,
                arrived_at=task.arrived_at,
                joules_per_metre=self._consumption.travel_cost,
                recharging=recharging,
                issuer=issuer,
                stopped=self._diagnostics.is_out_of_order,
                earlier=earlier,
                addressee=addressee,
            )
            for addressee in sorted(addressees)
        ]

    def _progress_period(self, content: object, position: XY, now: float) -> float:
        """A distant robot with no news reports less often, as each report costs more packets."""
        if content != self._idle_since[0] or self._task.stage is not Stage.IDLE:
            self._idle_since = content, now
        if now - self._idle_since[1] < _NEWS_LASTS:
            return _PROGRESS_PERIOD
        return min(_LONGEST_PROGRESS_PERIOD, _PROGRESS_PERIOD * max(1.0, self._hops_from(position)))

    def _is_due(self, kind: type[Message], content: object, period: float, now: float) -> bool:
        """A change is sent at once, and then repeated in place of acknowledgements."""
        last_content, last_time = self._last_sent.get(kind, (None, -math.inf))
        due = content != last_content or now - last_time + TIME_SLACK >= period
        if due:
            self._last_sent[kind] = content, now
        return due
