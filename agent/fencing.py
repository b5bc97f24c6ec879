"""The plan's airspace on the autopilot: its fence, and the settings that keep every return out of the zones."""

from __future__ import annotations

import math
from typing import Iterator, Sequence

from agent.finding import Finding
from flight import route
from flight.route import Item
from flight.vehicle import Position, Vehicle
from mission.accounts import courses
from mission.fleet import Fleet, Ring
from mission.geo import to_global
from mission.plan import Plan, Trip

_ALTITUDE, _CIRCLE, _POLYGONS = 1, 2, 4  # bits of FENCE_TYPE
_DIJKSTRA = (2, 3)  # values of OA_TYPE
_LEAST_OA_MARGIN_M = 2


def fence_items(fleet: Fleet) -> tuple[Item, ...]:
    def polygon(ring: Ring, inside: bool) -> list[Item]:
        return route.polygon([Position(*to_global(fleet.depot, *corner), 0) for corner in ring], inside=inside)

    zones = (item for ring in fleet.airspace.no_fly for item in polygon(ring, inside=False))
    return (*polygon(fleet.airspace.area or (), inside=True), *zones)


def findings(vehicle: Vehicle, plan: Plan | None, trips: Sequence[Trip]) -> list[Finding]:
    faults = [*_limits(vehicle, plan, trips), *_zones(vehicle, plan.fleet)] if plan else []
    if faults or vehicle.parameters["FENCE_ENABLE"]:
        return faults or [Finding("fence", "on")]
    return [Finding("fence", "the fence is off", "set FENCE_ENABLE to 1, with room for the trips", warning=True)]


def _limits(vehicle: Vehicle, plan: Plan, trips: Sequence[Trip]) -> Iterator[Finding]:
    value, ceiling_m = vehicle.parameters, plan.fleet.airspace.ceiling_m
    if value["RTL_ALT"] / 100 > ceiling_m:
        yield Finding("fence", f"a failsafe would climb above the ceiling, {ceiling_m:g} m", "lower RTL_ALT")
    paths = [course.points.tolist() for trip in trips for course in courses(plan, trip)]
    farthest_m = max((math.dist(point[:2], paths[0][0][:2]) for path in paths for point in path), default=0)
    highest_m = max((point[2] for path in paths for point in path), default=0)
    for bit, name, reach_m in ((_CIRCLE, "FENCE_RADIUS", farthest_m), (_ALTITUDE, "FENCE_ALT_MAX", highest_m)):
        if value["FENCE_ENABLE"] and int(value["FENCE_TYPE"]) & bit and reach_m + value["FENCE_MARGIN"] >= value[name]:
            detail = f"the route reaches {reach_m:,.0f} m, and {name} is {value[name]:,.0f} m"
            yield Finding("fence", detail, f"raise {name}, or plan within it")


def _zones(vehicle: Vehicle, fleet: Fleet) -> Iterator[Finding]:
    value, margin_m = vehicle.parameters, fleet.airspace.margin_m
    if not fleet.airspace.fenced:
        return
    if not (value["FENCE_ENABLE"] and int(value["FENCE_TYPE"]) & _POLYGONS and value["FENCE_ACTION"]):
        remedy = "set FENCE_ENABLE to 1, FENCE_TYPE to 5 or 7, and FENCE_ACTION to 1"
        yield Finding("fence", "the plan has zones, and the autopilot would not enforce them", remedy)
    if "OA_TYPE" not in value or (value["OA_TYPE"] in _DIJKSTRA and "OA_MARGIN_MAX" not in value):
        # Under its own name, because an answer that was lost is no reason to refuse a plan.
        yield Finding("avoidance", "the autopilot has not shown OA_TYPE", "use a board and firmware with path planning")
    elif value["OA_TYPE"] not in _DIJKSTRA:
        yield Finding("fence", "a return would fly straight through the zones", "set OA_TYPE to 2, and reboot")
    elif not _LEAST_OA_MARGIN_M <= value["OA_MARGIN_MAX"] < margin_m:
        remedy = f"set OA_MARGIN_MAX to {_LEAST_OA_MARGIN_M} or more, and under the fleet's airspace.margin_m"
        yield Finding("fence", f"OA_MARGIN_MAX is {value['OA_MARGIN_MAX']:g} m, and routes keep {margin_m:g} m", remedy)
