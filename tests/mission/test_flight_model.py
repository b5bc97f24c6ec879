import pytest

from mission.flight_model import FlightModel
from tests.support.plans import fleet
from tests.support.recordings import recording


def test_a_paper_leg_is_its_straight_length_rounded_up():
    model = FlightModel(fleet(flight_model="paper"))
    assert model.outbound((30, 0, 40)).seconds == model.homebound((30, 0, 40)).seconds == 13
    assert model.leg((0, 0, 10), [(0, 40, 10), (0, 0, 10), (2.4, 3.2, 10)]).seconds.tolist() == [10, 0, 1]
    assert (model.swap_s, model.save_s) == (0, 0)


def test_the_field_model_is_never_early_and_at_most_3_s_late_against_arducopter(shared):
    seen = [(at_s, m.text) for at_s, m in recording(shared, "nominal") if m.get_type() == "STATUSTEXT"]

    def between(first, then, trip=0):
        start_s = [at_s for at_s, text in seen if text == first][trip]
        return next(at_s for at_s, text in seen if text == then and at_s > start_s) - start_s

    model = FlightModel(fleet())
    margin_s = model.fleet.field.margin_s
    for planned_s, flown_s in [
        (model.outbound((0, 400, 30)).seconds - margin_s, between("Arming motors", "Reached command #3")),
        (model.leg((0, 400, 30), (300, 400, 50)).seconds - margin_s, between("Mission: 5 WP", "Reached command #5")),
        (model.homebound((0, 100, 30)).seconds, between("Mission: 4 WP", "Disarming motors")),
    ]:
        assert planned_s - flown_s == pytest.approx(1.5, abs=1.5)
