from contextlib import closing
from dataclasses import replace

from support import read_rows

from fleetsense import load_scenario
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.record.recorder import Recorder
from fleetsense.record.truth import GroundTruth


def test_a_long_table_of_events_is_saved_less_often_and_whole_at_the_end(write_scenario, tmp_path):
    events = [EventStatus(str(number), 0.0, (1.0, 1.0)) for number in range(2000)]

    def served():
        return sum(row["status"] == "served" for row in read_rows(tmp_path / "events.csv"))

    with closing(Recorder(load_scenario(write_scenario()), tmp_path)) as recorder:
        for event in events:
            recorder.record(event)
        saved = []
        for step, event in enumerate(events[:7]):
            recorder.record(replace(event, status=Status.SERVED))
            recorder.record(GroundTruth(10.0 * step, ()))
            saved.append(served())
    assert saved == [1, 1, 1, 1, 5, 5, 5]
    assert served() == 7
