import pytest

from mission.events import CaptureHeld, TookOff, VisitMissed
from tests.support.plans import two_visits


def test_left_dead_the_autopilot_finishes_the_route_and_lands(fly):
    plan = two_visits()
    flight = fly(plan)
    flight.run_to(50)
    flight.kill_agent()
    flight.run_until(lambda: not flight.pilot.armed)
    assert flight.on_the_pad
    assert flight.now_s < plan.trips[0].landing_s + 20


def test_restarted_between_captures_it_picks_up_the_trip_and_repeats_nothing(fly):
    plan = two_visits()
    flight = fly(plan)
    flight.run_to(90)
    flight.kill_agent()
    flight.run_for(8)
    flight.start_agent()
    assert flight.finish().achieved_utility == pytest.approx(plan.utility)
    assert len(flight.reports()) == len(set(map(repr, flight.reports())))
    assert flight.reports(TookOff) == [TookOff(1)]


def test_a_capture_that_a_restart_interrupts_is_not_claimed(fly):
    flight = fly(two_visits())
    flight.run_to(55)
    flight.kill_agent()
    flight.run_for(4)
    flight.start_agent()
    flight.finish()
    assert [report.activity for report in flight.reports(VisitMissed)] == ["a"]
    assert [report.activity for report in flight.reports(CaptureHeld)] == ["b"]
