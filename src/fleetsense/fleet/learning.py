"""Builds the protocol that learns where events come."""

from fleetsense.core.protocol import BASE, random_stream
from fleetsense.deploy.learning.learner import DemandLearner, EventStore
from fleetsense.scenario import Scenario


def demand_learner(scenario: Scenario, name: str, store: EventStore) -> DemandLearner:
    rng = random_stream(scenario.seed, "demand", BASE)
    return DemandLearner(scenario.roadmap, scenario.deploy.period, rng, store)
