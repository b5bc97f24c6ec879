"""What a trip earns and spends, if it goes as planned."""

from __future__ import annotations

import math

from mission.flight_model import FlightModel
from mission.plan import Plan, Trip


def legs_s(plan: Plan, trip: Trip) -> list[int]:
    """The flying time to each visit, and last the time home."""
    model, places = FlightModel(plan.fleet), [activity.place for activity in plan.route(trip)]
    between = model.leg_s(places[:-1], places[1:]).tolist() if len(places) > 1 else []
    return [int(model.outbound_s(places[0])), *between, int(model.homebound_s(places[-1]))]


def activity_utilities(plan: Plan, trip: Trip) -> dict[str, float]:
    model = FlightModel(plan.fleet)
    earned = {activity.id: activity.utility_capture for activity in plan.route(trip)}
    for slot in trip.slots:
        activity = plan.activity[slot.activity]
        finish_s = slot.start_s + model.runtime_s(activity)
        earned[activity.id] += activity.batch_utility(finish_s, plan.fleet.batch_s)
    return earned


def trip_utility(plan: Plan, trip: Trip) -> float:
    return math.fsum(activity_utilities(plan, trip).values())


class EnergyCurve:
    """The energy that a trip is planned to have used, by time."""

    def __init__(self, plan: Plan, trip: Trip) -> None:
        model, power = FlightModel(plan.fleet), plan.fleet.power_w
        departures_s = [trip.takeoff_s, *(activity.end_s for activity in plan.route(trip))]
        # Hovering is the base load; flying and computing add to it.
        self._draws = [(trip.takeoff_s, trip.landing_s - trip.takeoff_s, power.hover)]
        for start_s, leg_s in zip(departures_s, legs_s(plan, trip)):
            self._draws.append((start_s, leg_s, power.fly - power.hover))
        for slot in trip.slots:
            self._draws.append((slot.start_s, model.runtime_s(plan.activity[slot.activity]), power.compute))

    def used_j(self, until_s: float = math.inf) -> float:
        return math.fsum(watts * min(max(until_s - start_s, 0), span_s) for start_s, span_s, watts in self._draws)
