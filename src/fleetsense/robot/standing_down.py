"""What a robot does as it goes off duty: it drops its work, clears its dock, and stands."""

import math
from collections.abc import Sequence

import numpy as np

from fleetsense.core.geometry import XY, directions, to_xy
from fleetsense.core.membership import Membership
from fleetsense.core.protocol import Stage
from fleetsense.deploy.messages import Post
from fleetsense.robot.energy.recharge import Recharger
from fleetsense.robot.journeys import Journeys
from fleetsense.roster.duty import Duty

_METRES_FROM_THE_DOCK = 1.0
_SECONDS_TO_CLEAR_A_DOCK = 25.0
_SECONDS_TO_FORGET = 10.0
_PLACES_TRIED = 16


class StandingDown:
    """Applies the roster to one robot's journeys, and to what it keeps of the other robots."""

    def __init__(
        self, duty: Duty, journeys: Journeys, recharger: Recharger, docks: Sequence[XY]
    ) -> None:
        self.duty = duty
        self._journeys, self._recharger, self._docks = journeys, recharger, docks
        self._clear_by = -math.inf
        self._forget_at = 0.0

    def hear(self, roster: Membership, position: XY | None, now: float) -> None:
        was_off = self.duty.is_off
        self.duty.hear(roster)
        self._journeys.surroundings.bodies.know(roster.profiles)
        self._recharger.forget_claims(roster.active)
        if self.duty.is_off and not was_off:
            self._journeys.drop_post()
            # Left standing on a dock, it would keep every other robot from charging.
            if position is not None and self._recharger.has_turn:
                self._leave_the_dock(position, now)
            self._recharger.stand_down(now)

    def stop_reason(self, now: float) -> str:
        if self.duty.roster is not None and now >= self._forget_at:
            self._forget_at = now + _SECONDS_TO_FORGET
            self._journeys.surroundings.forget_silent(self.duty.roster.present, now)
            self._recharger.forget_claims(self.duty.roster.active)
        if self._clear_by > -math.inf and (
            now >= self._clear_by or self._journeys.post_stage is not Stage.UNDERWAY
        ):
            self._clear_by = -math.inf
            if self._journeys.post is not None and not self._journeys.post.number:
                self._journeys.drop_post()
        return "" if now < self._clear_by else self.duty.stop_reason

    def _leave_the_dock(self, position: XY, now: float) -> None:
        dock, space = self._docks[self._recharger.dock], self._journeys.building.permitted.space
        if math.dist(position, dock) >= _METRES_FROM_THE_DOCK:
            return
        angles = np.linspace(0.0, math.tau, _PLACES_TRIED, endpoint=False)
        places = dock + _METRES_FROM_THE_DOCK * directions(angles)
        places = places[
            space.contains(places) & space.in_sight(space.clamp(np.array(dock)), places)
        ]
        if len(places):
            taken = np.vstack([self._docks, self._journeys.surroundings.robot_places()])
            gaps = np.linalg.norm(places[:, None] - taken, axis=2).min(axis=1)
            self._journeys.take_post(Post(0, to_xy(places[gaps.argmax()])))
            self._clear_by = now + _SECONDS_TO_CLEAR_A_DOCK
