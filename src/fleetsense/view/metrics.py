"""The `/metrics` page, in Prometheus's text format."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from fleetsense.core.health import Condition, FleetHealth, Health, NodeHealth
from fleetsense.core.membership import STRANGER, MemberState
from fleetsense.core.protocol import SINK
from fleetsense.core.state import Activity
from fleetsense.dispatch.messages import Status
from fleetsense.monitor.watchdog.messages import BaseHealth
from fleetsense.scenario import Scenario
from fleetsense.view.live_figures import RESPONSE_BOUNDS, LiveFigures


def metrics_page(figures: LiveFigures, scenario: Scenario, now: float) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Scrape(figures, scenario, now))
    return generate_latest(registry)


@dataclass(eq=False)
class _Scrape(Collector):
    """The figures at one moment."""

    figures: LiveFigures
    scenario: Scenario
    now: float

    def collect(self) -> Iterator[Metric]:
        figures = self.figures
        # What a failed sink last said is not known to be true.
        is_old = figures.base is not None and figures.base.failure_of(SINK)
        listed = () if is_old or figures.health is None else figures.health.nodes
        nodes = [node for node in listed if not node.trouble.startswith(STRANGER)]
        yield from self._nodes(nodes)
        yield from self._robots(nodes)
        yield from self._events()
        yield from self._readings()
        ages = {"sink": figures.age_of(FleetHealth), "watchdog": figures.age_of(BaseHealth)}
        yield _metric("report_age_seconds", "Real time since its last overview.", "source", ages)
        yield _metric("stopped", "Whether the fleet is stopped.", "", {(): figures.stopped})
        if figures.base is not None:
            yield from _base(figures.base)

    def _nodes(self, nodes: Iterable[NodeHealth]) -> Iterator[Metric]:
        heard = [node for node in nodes if node.condition is not Condition.NEVER_SEEN]
        up = {n.node: False for n in nodes} | {n.node: n.state is not Health.FAILED for n in heard}
        yield _metric("node_up", "Whether it has been heard, and has not failed.", "node", up)
        conditions = {(n.node, c.value): n.condition is c for n in nodes for c in Condition}
        yield _metric("node_condition", "1 for its condition.", "node condition", conditions)
        troubled = {node.node: bool(node.trouble) for node in heard}
        yield _metric("node_trouble", "Whether it reports any trouble.", "node", troubled)
        silences = {node.node: node.silence for node in heard}
        yield _metric("node_silence_seconds", "Time since it was heard.", "node", silences)
        energies = {node.node: node.energy for node in heard}
        yield _metric("node_energy_joules", "Its usable energy.", "node", energies)
        failures = dict.fromkeys(up, 0) | self.figures.failures
        yield _metric("node_failures_total", "How often it has failed.", "node", failures)

    def _robots(self, nodes: Iterable[NodeHealth]) -> Iterator[Metric]:
        members, doing = self.figures.members, self.figures.activities
        profiles = {**self.scenario.profiles, **{n: each.profile for n, each in members.items()}}
        robots = [
            n for n in nodes if n.node in profiles and n.condition is not Condition.NEVER_SEEN
        ]
        shares = {n.node: n.energy / profiles[n.node].full_energy for n in robots}
        yield _metric("robot_battery_ratio", "Its usable charge, from 0 to 1.", "node", shares)
        working = [n.node for n in robots if n.node in doing and n.state is not Health.FAILED]
        activities = {(name, a.value): doing[name] is a for name in working for a in Activity}
        yield _metric("robot_activity", "1 for what it is doing.", "node activity", activities)
        counts = Counter(member.state for member in members.values())
        states = {state.value: counts[state] for state in MemberState if members}
        yield _metric("robots", "The robots in each state of the roster.", "state", states)

    def _events(self) -> Iterator[Metric]:
        figures, pending = self.figures, self.figures.events.pending.values()
        endings = {s.value: figures.endings[s] for s in Status if s is not Status.PENDING}
        yield _metric("events_total", "The events that have ended.", "status", endings)
        yield _metric("events_pending", "The events that wait.", "", {(): len(pending)})
        age = max(0.0, self.now - min((event.time for event in pending), default=self.now))
        yield _metric("queue_age_seconds", "The age of the oldest event that waits.", "", {(): age})
        bounds = [*(str(float(bound)) for bound in RESPONSE_BOUNDS), "+Inf"]
        yield HistogramMetricFamily(
            "fleetsense_response_seconds",
            "From an event until it was served.",
            buckets=list(zip(bounds, accumulate(figures.responses), strict=True)),
            sum_value=figures.response_sum,
        )

    def _readings(self) -> Iterator[Metric]:
        figures, labels = self.figures, "node quantity"
        present = {node.node for node in figures.health.nodes} if figures.health else set()
        latest = {key: each for key, each in figures.latest.items() if each.robot in present}
        yield _metric("readings_total", "The readings that were stored.", labels, figures.readings)
        values = {key: reading.value for key, reading in latest.items()}
        yield _metric("reading", "The latest reading, in its quantity's unit.", labels, values)
        ages = {key: max(0.0, self.now - reading.time) for key, reading in latest.items()}
        yield _metric("reading_age_seconds", "The age of the latest reading.", labels, ages)
        active = Counter(alert.quantity for alert in figures.alerts.values())
        alerts = {quantity: active[quantity] for quantity in self.scenario.measurements}
        yield _metric("alerts_active", "The places that are past the limit.", "quantity", alerts)


def _base(base: BaseHealth) -> Iterator[Metric]:
    up = {each.process: each.condition is Condition.ALIVE for each in base.processes}
    yield _metric("process_up", "Whether a process of the base is at work.", "process", up)
    restarts = {each.process: each.restarts for each in base.processes}
    yield _metric("process_restarts_total", "How often it started again.", "process", restarts)
    incidents = {(each.node, each.kind.value): 1 for each in base.incidents}
    yield _metric("incident", "1 for each incident that is not over.", "node kind", incidents)
    yield _metric("notices_unsent", "What the webhook has yet to take.", "", {(): base.unsent})
    if base.disk.size:
        yield _metric("disk_free_bytes", "Of the base's fullest disk.", "", {(): base.disk.free})
        yield _metric("disk_size_bytes", "Of the base's fullest disk.", "", {(): base.disk.size})
        yield _metric("records_bytes", "Of the results folder.", "", {(): base.disk.records})


def _metric(name: str, meaning: str, labels: str, values: Mapping[Any, float]) -> Metric:
    """A key of `values` is the one label's value, or a tuple with one for each label."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    metric = kind(f"fleetsense_{name}", meaning, labels=labels.split())
    for key, value in values.items():
        metric.add_metric([key] if isinstance(key, str) else key, value)
    return metric
