import json

import pytest

from ground.outcome import outcome
from ground.report import write_report
from ground.views import Record
from mission import events
from mission.exchange import Mission
from tests.support.flight import START
from tests.support.plans import activity, fleet, plan_of

NAME = "<script>alert(1)</script>"
MISSION = Mission("m", START, plan_of(fleet(2, batch_s=20), [activity(NAME, 0, 60, 45, 40, deadline_s=100)]))
RESULT = events.BatchResult(40, {"<b>person</b>": 2}, ())
REPORTS = {
    "held": (85, events.CaptureHeld(NAME, 0.4)),
    "recorded 1": (65, events.BatchRecorded(NAME, 1, "1.mp4", 480)),
    "recorded 2": (85, events.BatchRecorded(NAME, 2, "2.mp4", 480)),
    "analysed 1": (70, events.BatchAnalysed(NAME, 1, "ssdlite-person", "CPU", RESULT)),
    "analysed 2": (95, events.BatchAnalysed(NAME, 2, "ssdlite-person", "CPU", RESULT)),
}


def outcome_of(reports, drone="d1"):
    stamped = [events.Event("m", MISSION.start_utc_s + at_s, body) for at_s, body in reports.values()]
    return outcome(MISSION, [Record(number, drone, event) for number, event in enumerate(stamped * 2)])


@pytest.mark.parametrize(("absent", "utility"), [(None, 6), ("held", 0), ("recorded 2", 0), ("analysed 1", 4.5)])
def test_utility_comes_only_from_what_was_reported(absent, utility):
    result = outcome_of({name: report for name, report in REPORTS.items() if name != absent})
    assert result.achieved_utility == utility
    assert bool(result.visits[0].losses) == bool(absent)


def test_a_late_result_loses_its_on_time_share():
    result = outcome_of({**REPORTS, "analysed 2": (100.5, REPORTS["analysed 2"][1])})
    assert (result.achieved_utility, result.visits[0].losses) == (5.5, ("batch 2: it was analysed after the deadline",))


def test_a_drone_cannot_report_for_another():
    assert outcome_of(REPORTS, drone="d2").achieved_utility == 0


def test_names_stay_text_in_the_report(tmp_path):
    page = write_report(outcome_of(REPORTS), MISSION.plan, tmp_path).read_text()
    assert "&lt;script&gt;" in page and "<script>" not in page and "<b>" not in page
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["start"], report["planned_utility"], report["achieved_utility"]) == ("2027-03-04T09:00:00Z", 6, 6)
