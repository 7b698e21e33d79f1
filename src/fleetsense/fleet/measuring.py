"""Builds the protocols that measure."""

from fleetsense.core.protocol import BASE
from fleetsense.measurements.backlog import Spool
from fleetsense.measurements.logger import Logger
from fleetsense.measurements.mapper import Mapper, Store
from fleetsense.scenario import Scenario


def logger(scenario: Scenario, name: str, spool: Spool) -> Logger:
    return Logger(name, scenario.quantities_of(name), spool, scenario.sensor_places.get(name))


def mapper(scenario: Scenario, name: str = BASE, *, store: Store) -> Mapper:
    return Mapper(scenario.measurements, scenario.field, scenario.roadmap, store)
