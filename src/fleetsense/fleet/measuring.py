"""Builds the protocols that measure."""

from fleetsense.core.protocol import BASE
from fleetsense.measurements.backlog import Spool
from fleetsense.measurements.logger import Logger
from fleetsense.measurements.mapper import Mapper, Store
from fleetsense.measurements.messages import Alert
from fleetsense.scenario import Scenario


def logger(scenario: Scenario, name: str, spool: Spool) -> Logger:
    return Logger(name, scenario.quantities_of(name), spool, scenario.sensor_places.get(name))


def mapper(scenario: Scenario, name: str = BASE, *, store: Store) -> Mapper:
    def needs_of(alert: Alert) -> tuple[str, ...]:
        """A robot that can measure it goes to look, if one fits there. Otherwise any robot does."""
        needs = (alert.quantity,)
        do_all = all(alert.quantity in own.sensors for own in scenario.profiles.values())
        return needs if not do_all and scenario.can_serve(alert.position, needs) else ()

    return Mapper(scenario.measurements, scenario.field, scenario.roadmap, store, needs_of)
