"""Verifies a plan from its own contents. Nothing here is shared with a solver."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from typing import Iterator

from mission.accounts import EnergyCurve, legs_s, trip_utility
from mission.flight_model import FlightModel
from mission.plan import Plan, Trip

UTILITY_TOLERANCE = 1e-3


def check(plan: Plan) -> list[str]:
    """Every rule that the plan breaks. An empty list means that it is feasible and earns what it says."""
    # The other rules cannot be evaluated while a name points nowhere.
    broken = [f"{_name(trip)}: {rule}" for trip in plan.trips for rule in _references(plan, trip)]
    if broken:
        return broken
    for trip in plan.trips:
        broken += [f"{_name(trip)}: {rule}" for rule in (*_flight(plan, trip), *_slots(plan, trip))]
    return [*broken, *_sharing(plan), *_claims(plan)]


def _name(trip: Trip) -> str:
    return f"{trip.drone}'s trip at {trip.takeoff_s} s"


def _references(plan: Plan, trip: Trip) -> Iterator[str]:
    visited = {visit.activity for visit in trip.visits}
    if trip.drone not in plan.fleet.drone_ids:
        yield "the fleet has no such drone"
    if not visited:
        yield "it visits nothing"
    for name in sorted(visited.difference(plan.activity)):
        yield f"there is no activity {name}"
    for name in sorted({slot.activity for slot in trip.slots} - visited):
        yield f"it analyses {name} without capturing it"


def _flight(plan: Plan, trip: Trip) -> Iterator[str]:
    fleet, legs, now_s = plan.fleet, legs_s(plan, trip), trip.takeoff_s
    if now_s < 0:
        yield "it takes off before the mission starts"
    for activity, leg_s in zip(plan.route(trip), legs):
        if activity.z_m < FlightModel(fleet).min_alt_m:
            yield f"{activity.id} is below the lowest altitude, {fleet.field.min_alt_m:g} m"
        if now_s + leg_s > activity.start_s:
            yield f"{activity.id} is reached {now_s + leg_s - activity.start_s} s late"
        now_s = activity.end_s
    if trip.landing_s != now_s + legs[-1]:
        yield f"landing_s is {trip.landing_s}, but the route lands at {now_s + legs[-1]}"
    if trip.landing_s > fleet.horizon_s:
        yield f"it lands after the horizon, {fleet.horizon_s} s"
    energy_j = EnergyCurve(plan, trip).used_j()
    if energy_j > fleet.usable_j + 1e-3:
        yield f"it needs {energy_j:,.0f} J, and the battery gives {fleet.usable_j:,.0f} J above its reserve"


def _slots(plan: Plan, trip: Trip) -> Iterator[str]:
    model, free_s = FlightModel(plan.fleet), -math.inf
    done: dict[str, int] = defaultdict(int)
    for slot in sorted(trip.slots, key=lambda slot: slot.start_s):
        activity = plan.activity[slot.activity]
        batch = f"{activity.id} batch {slot.batch}"
        if activity.model is None:
            yield f"{batch} has no model to run"
        elif not 1 <= slot.batch <= activity.batches(plan.fleet.batch_s):
            yield f"{batch} does not exist"
        elif slot.batch != done[activity.id] + 1:
            yield f"{batch} is out of sequence"
        elif slot.start_s < model.ready_s(activity, slot.batch):
            yield f"{batch} runs before it is recorded"
        if slot.start_s < free_s:
            yield f"{batch} overlaps another slot"
        free_s, done[activity.id] = slot.start_s + model.runtime_s(activity), slot.batch
        if free_s > trip.landing_s:
            yield f"{batch} ends after landing"


def _sharing(plan: Plan) -> Iterator[str]:
    visits = Counter(visit.activity for trip in plan.trips for visit in trip.visits)
    yield from (f"{name} is visited {count} times" for name, count in visits.items() if count > 1)
    swap_s = FlightModel(plan.fleet).swap_s
    landed_s: dict[str, float] = defaultdict(lambda: -math.inf)
    for trip in sorted(plan.trips, key=lambda trip: trip.takeoff_s):
        if trip.takeoff_s < landed_s[trip.drone]:
            yield f"{_name(trip)}: the drone is still on another trip"
        elif trip.takeoff_s < landed_s[trip.drone] + swap_s:
            yield f"{_name(trip)}: there is less than {swap_s} s to swap the battery"
        landed_s[trip.drone] = max(landed_s[trip.drone], trip.landing_s)


def _claims(plan: Plan) -> Iterator[str]:
    utility = math.fsum(trip_utility(plan, trip) for trip in plan.trips)
    if not abs(utility - plan.utility) < UTILITY_TOLERANCE:
        yield f"the plan claims a utility of {plan.utility:.4f}, and earns {utility:.4f}"
    if plan.bound is not None and not plan.bound > utility - UTILITY_TOLERANCE:
        yield f"the bound, {plan.bound:.4f}, is below the plan's own utility"
