import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.spatial.distance import cdist
from support import ROOT, box

from fleetsense import Field, InputError, plan_schedule
from fleetsense.core.protocol import random_stream
from fleetsense.core.radio import RadioSettings
from fleetsense.field.detection import Detector
from fleetsense.schedule.coverage import Regions
from fleetsense.schedule.pop import Pop
from fleetsense.schedule.traversal import THRESHOLD, area_overlap, best_start, time_overlap
from fleetsense.sim.network import Host, Network

SMALL = Field.rectangle(5, 5)


def regions_of(field, xy, detector=None):
    return Regions.of(field.roadmap(0).space, np.array(xy, dtype=float), detector or Detector(1.0))


def test_the_example_of_figure_2_1():
    regions = Regions(np.array([4.0, 1.0]), csr_matrix([[1.0, 0], [1, 1], [0, 1]]))
    duty = np.full(3, 0.6)
    assert regions.coverage(np.array([0, 0.4, 0]), duty) == pytest.approx(5)
    assert regions.coverage(np.array([0, 0, 0.4]), duty) == pytest.approx(3.4)


def test_the_example_of_figure_2_2():
    regions = Regions(np.ones(4), csr_matrix([[1.0, 0, 1, 1], [1, 1, 0, 1], [0, 1, 1, 1]]))
    schedule = np.array([0, 0.4, 0]), np.full(3, 0.6)
    assert (regions.coverage(*schedule), regions.redundancy(*schedule)) == pytest.approx((3.6, 1.8))


def test_overlaps_wrap_round_the_cycle():
    overlaps = time_overlap(0.9, 0.6, np.array([0.0, 0.4, 0.6]), np.array([0.2, 0.6, 0.2]))
    assert overlaps == pytest.approx([0.2, 0.2, 0])


def test_line_traversal_finds_what_trying_every_start_finds():
    rng = np.random.default_rng(0)
    for _ in range(40):
        (start, duty), (starts, duties, areas) = rng.random(2), rng.random((3, 6))
        found = time_overlap(best_start(start, duty, starts, duties, areas), duty, starts, duties)
        least = min(areas @ time_overlap(s, duty, starts, duties) for s in np.arange(0, 1, 0.002))
        assert areas @ found <= least + THRESHOLD


def test_coverage_agrees_with_random_places_and_moments(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from missions import instances

    xy, duty = instances.network(100, 0.3, 0, unequal=True)
    starts = plan_schedule("random", instances.FIELD, xy, 1.0, duty)
    covered = regions_of(instances.FIELD, xy).coverage(starts, duty)
    assert covered == pytest.approx(instances.judge(xy, starts, duty)["detected"], rel=0.02)


@pytest.mark.parametrize(
    ("name", "share"),
    [("serial", 0.91), ("pop", 0.91), ("greedy", 0.93), ("pop-coverage", 0.94), ("anneal", 0.96)],
)
def test_each_algorithm_comes_near_the_bound_with_unequal_batteries(name, share):
    rng = np.random.default_rng(1)
    xy, duty = rng.uniform(0, 5, (40, 2)), rng.uniform(0.1, 0.3, 40)
    starts, regions = plan_schedule(name, SMALL, xy, 1.0, duty, loss=0.2), regions_of(SMALL, xy)
    assert ((starts >= 0) & (starts < 1)).all()
    assert regions.coverage(starts, duty) > share * regions.bound(duty)


def test_pop_ends_locally_optimal_though_no_two_clocks_agree():
    class Skewed(Pop):
        skew = 0.0

        def receive(self, message, now):
            return self._shifted(super().receive, message, now=now)

        def wake(self, now):
            return self._shifted(super().wake, now=now)

        def _shifted(self, call, *message, now):
            self.next_wake += self.skew
            sent = call(*message, now + self.skew)
            self.next_wake = round(self.next_wake - self.skew, 7)
            return sent

    rng = np.random.default_rng(2)
    xy, nodes = rng.uniform(0, 4, (25, 2)), []
    for index, place in enumerate(xy):
        nodes.append(Skewed(str(index), tuple(place), 1.0, 60.0, random_stream(index)))
        nodes[-1].duty, nodes[-1].skew = 0.25, rng.uniform(0, 1000)
    hosts = [Host(str(index), tuple(xy[index]), [node]) for index, node in enumerate(nodes)]
    Network(hosts, RadioSettings(2.0, 0.1), rng).run_before(150)
    assert all(node.resting for node in nodes)
    starts, duty = np.array([node.start - node.skew / 60 for node in nodes]) % 1, np.full(25, 0.25)
    for own, areas in enumerate(area_overlap(cdist(xy, xy), 1.0) * (1 - np.eye(25))):
        costs = [
            areas @ time_overlap(s, 0.25, starts, duty)
            for s in (starts[own], *np.arange(0, 1, 0.01))
        ]
        assert costs[0] < min(costs) + 2 * THRESHOLD


def test_anneal_knows_that_a_wall_parts_two_sensors():
    """The middle sensor can avoid only one of the others, and the nearer is behind a wall."""
    field, xy = Field.rectangle(5, 2, [box(2.1, 0, 2.2, 2)]), [(2, 1), (2.3, 1), (1.2, 1)]
    duty, regions = np.array([0.5, 0.8, 0.5]), regions_of(field, xy)
    starts = plan_schedule("anneal", field, xy, 1.0, duty)
    assert regions.coverage(starts, duty) == pytest.approx(regions.bound(duty), rel=0.002)
    assert regions.bound(duty) > 1.1 * regions.coverage(np.zeros(3), duty)


def test_unsure_sensors_that_are_awake_together_still_add_up():
    regions = regions_of(SMALL, [(2, 2)] * 2, Detector(1.0, certainty=0.5))
    assert regions.coverage(np.zeros(2), np.ones(2)) == pytest.approx(0.75 * np.pi, rel=0.02)


@pytest.mark.parametrize("name", ["anneal", "pop", "pop-coverage", "greedy", "serial", "random"])
def test_edge_cases(name):
    assert plan_schedule(name, SMALL, [], 1.0, 0.5).shape == (0,)
    assert np.isfinite(
        plan_schedule(name, SMALL, [(1, 1)] * 3 + [(50, 50)], 1.0, [0, 1, 0.5, 0.5])
    ).all()
    with pytest.raises(InputError, match="share from 0 to 1"):
        plan_schedule(name, SMALL, [(1, 1)], 1.0, 20)
