"""When one static sensor is awake, and what that takes from its battery."""

import math

import numpy as np

from fleetsense.allocate.cover import worth
from fleetsense.allocate.local_greedy import Bid, Bidder
from fleetsense.core.protocol import TIME_SLACK, Message, random_stream
from fleetsense.missions.messages import SensorPlan, Shift
from fleetsense.missions.planner import SensorContext
from fleetsense.schedule.algorithms import DISTRIBUTED
from fleetsense.schedule.pop import Pop, PopHello

_DUTY_STEP = 0.02
"""A smaller change of duty does not restart the negotiation with the neighbours."""
_BID_DISCOVERY, _BID_REPEATS_FOR = 4.0, 60.0


class SleepScheduler:
    """Decides when one sensor is awake. Until a plan comes, it always is."""

    def __init__(self, name: str, setup: SensorContext) -> None:
        self.awake, self.duty, self.energy = True, 1.0, setup.sensors.capacity
        self._name, self._setup, self._cycle = name, setup, setup.schedule.cycle
        self._counted_to: float | None = None
        self._number, self._until, self._start, self._chosen = 0, 0.0, 0.0, False
        self._next_budget = self._planned_at = 0.0
        self._bidder: Bidder | None = None
        self._pop: Pop | None = None

    @property
    def is_spent(self) -> bool:
        return bool(self._setup.sensors.capacity and self.energy <= 0)

    def receive(self, message: Message, now: float) -> None:
        if isinstance(message, SensorPlan) and message.number > self._number:
            self._on_plan(message, now)
        elif isinstance(message, PopHello) and self._pop is not None:
            self._pop.receive(message, now)
        elif isinstance(message, Bid) and self._bidder is not None:
            self._bidder.hear(message)

    def advance(self, now: float) -> list[Message]:
        sensors, sent = self._setup.sensors, self._bid(now)
        if self._counted_to is not None and sensors.capacity:
            watts = sensors.awake_watts if self.awake else sensors.asleep_watts
            self.energy = max(0.0, self.energy - watts * (now - self._counted_to))
        self._counted_to = now
        if now >= self._next_budget:
            # The duty is recomputed from the real energy each cycle, which corrects earlier errors.
            self._next_budget = now + self._cycle
            self.duty = (
                1.0 if self._chosen else sensors.duty(self.energy, self._until - now, self._cycle)
            )
        if self._pop is not None:
            if abs(self._pop.duty - self.duty) > _DUTY_STEP:
                self._pop.set_duty(self.duty, now)
            if now + TIME_SLACK >= self._pop.next_wake:
                sent += self._pop.wake(now)
            self._start = self._pop.start
        self.awake = self._phase(now) < self.duty and not self.is_spent
        return sent

    def leap(self, seconds: float) -> None:
        """No time has passed, so the battery is as it was, and so is the place in the cycle."""
        if self._counted_to is not None:
            self._counted_to += seconds
        self._until, self._planned_at = self._until + seconds, self._planned_at + seconds
        self._start = (self._start + seconds / self._cycle) % 1

    def next_change(self, now: float) -> float:
        phase, switch = self._phase(now), math.inf
        if 0 < self.duty < 1:
            switch = (
                now
                + self._cycle * ((self.duty if phase < self.duty else 1) - phase)
                + 2 * TIME_SLACK
            )
        return min(switch, self._pop.next_wake if self._pop else math.inf)

    def _phase(self, now: float) -> float:
        return (now / self._cycle - self._start) % 1

    def _on_plan(self, plan: SensorPlan, now: float) -> None:
        setup, own = self._setup, Shift(self._name, 0.0, False)
        own = next((shift for shift in plan.shifts if shift.sensor == self._name), own)
        self._number, self._until = plan.number, now + plan.time_left
        self._start = (own.start - plan.phase + now / self._cycle) % 1
        self._next_budget = self._planned_at = now
        self._bidder = self._make_bidder(plan)
        # One that was chosen stays awake until the bidding shows that it need not.
        self._chosen = own.awake or (self._chosen and self._bidder is not None)
        if setup.schedule.algorithm in DISTRIBUTED and self._pop is None:
            rng = random_stream(setup.seed, "schedule", self._name)
            position, sensing_range = setup.places[self._name], setup.sensors.range
            self._pop = Pop(
                self._name,
                position,
                sensing_range,
                self._cycle,
                rng,
                DISTRIBUTED[setup.schedule.algorithm],
            )

    def _make_bidder(self, plan: SensorPlan) -> Bidder | None:
        setup = self._setup
        points = np.reshape([watch.position for watch in plan.watches], (-1, 2))
        seen = setup.sensors.detector.chances(
            setup.space, np.array([setup.places[self._name]]), points
        )
        needs = worth([watch.probability for watch in plan.watches])
        offer = {
            int(point): (float(min(value, needs[point])), float(needs[point]))
            for point, value in zip(seen.indices, worth(seen.data), strict=True)
        }
        cost = setup.sensors.cost(self.energy)
        return Bidder(self._name, plan.number, offer, cost, setup.allocate.alpha) if offer else None

    def _bid(self, now: float) -> list[Message]:
        bidder, age = self._bidder, now - self._planned_at
        if bidder is None:
            return []
        if age >= _BID_DISCOVERY:
            bidder.act()
        bid = bidder.bid
        if (bid.elected or bid.out) and self._chosen != bid.elected:
            self._chosen, self._next_budget = bid.elected, now
        undecided = not (bid.elected or bid.out)
        if undecided and age > _BID_REPEATS_FOR and not self._chosen:
            # A neighbour died during the auction, so this sensor stays awake in case it is needed.
            self._chosen, self._next_budget = True, now
        return [bid] if age <= _BID_REPEATS_FOR else []
