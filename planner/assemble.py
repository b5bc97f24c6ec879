"""From a solver's trips to a plan: drones, utility, and a reason for each activity left out."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Sequence

import msgspec

from mission.accounts import trip_utility
from mission.activity import Activity
from mission.flight_model import FlightModel
from mission.plan import Dropped, Plan, Slot, Trip, Visit
from planner.problem import Problem
from planner.search import Draft


def assemble(blank: Plan, problem: Problem, drafts: Sequence[Draft], bound: float) -> Plan:
    """Fill in `blank`, which has the activities and the fleet."""
    trips = tuple(_trips(problem, drafts))
    utility = round(math.fsum(trip_utility(blank, trip) for trip in trips), 9)
    # A bound within rounding of the utility is the proof of an optimum, and is written as one.
    proven = round(bound, 9) if bound > utility + 1e-5 else utility
    visited = {visit.activity for trip in trips for visit in trip.visits}
    flyable = {problem.activities[index].id for index in problem.flyable.nonzero()[0]}
    dropped = tuple(
        Dropped(a.id, _outbid(a, proven == utility) if a.id in flyable else _impossible(a, problem.model))
        for a in blank.activities
        if a.id not in visited
    )
    return msgspec.structs.replace(
        blank, trips=trips, utility=utility, bound=proven if math.isfinite(bound) else None, dropped=dropped
    )


def _trips(problem: Problem, drafts: Sequence[Draft]) -> list[Trip]:
    """Each trip goes to the drone that has rested longest, which leaves the most time for swaps."""
    graph, names = problem.graph, [activity.id for activity in problem.activities]
    resting = [(-1, number) for number in range(problem.drones)]
    trips = []
    for route, starts in sorted(drafts, key=lambda draft: (graph.takeoff_s[draft.route[0]], draft.route)):
        _, number = resting[0]
        heapq.heapreplace(resting, (int(problem.free_s[route[-1]]), number))
        done: Counter[int] = Counter()
        slots = []
        for activity, start_s in starts:
            done[activity] += 1
            slots.append(Slot(names[activity], done[activity], int(start_s)))
        trips.append(
            Trip(
                drone=problem.fleet.drones[number].id,
                takeoff_s=int(graph.takeoff_s[route[0]]),
                landing_s=int(graph.landing_s[route[-1]]),
                visits=tuple(Visit(names[activity]) for activity in route),
                slots=tuple(slots),
            )
        )
    return trips


def _impossible(activity: Activity, model: FlightModel) -> str:
    fleet = model.fleet
    outbound_s, homebound_s = int(model.outbound_s(activity.place)), int(model.homebound_s(activity.place))
    energy_j = (outbound_s + homebound_s) * fleet.power_w.fly + activity.duration_s * fleet.power_w.hover
    if activity.z_m < model.min_alt_m:
        return f"too low: {activity.z_m:g} m is under the lowest altitude, {model.min_alt_m:g} m"
    if energy_j > fleet.usable_j:
        return (
            f"beyond the battery: it needs {energy_j / 1000:,.0f} kJ, and {fleet.usable_j / 1000:,.0f} kJ can be used"
        )
    if activity.start_s < outbound_s:
        return f"too early: it starts at {activity.start_s} s, and the flight there takes {outbound_s} s"
    return (
        f"too late: the drone would land at {activity.end_s + homebound_s} s, after the horizon of {fleet.horizon_s} s"
    )


def _outbid(activity: Activity, optimal: bool) -> str:
    analysis = activity.utility_onboard + activity.utility_ontime if activity.model else 0
    if activity.utility_capture + analysis == 0:
        return "it has no utility"
    if optimal:
        return "no drone is free: no plan that includes it earns more"
    return "no drone is free for it in this plan"
