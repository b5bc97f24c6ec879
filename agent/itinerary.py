"""A trip as the autopilot's route. Every hold is bounded, so the drone comes home without the agent."""

from __future__ import annotations

from typing import Sequence

from flight import route
from flight.route import Item
from flight.vehicle import Position
from mission.activity import Activity
from mission.fleet import Fleet
from mission.geo import to_global

_FIRST_LEG = 3  # after home, take-off and speed
_SHORTEST_LEASE_S, _LONGEST_LEASE_S = 5, 45


def items(visits: Sequence[Activity], fleet: Fleet, pad: Position) -> tuple[Item, ...]:
    result = [route.waypoint(pad), route.takeoff(visits[0].z_m), route.speed(fleet.speed_mps)]
    for activity in visits:
        place = Position(*to_global(fleet.depot, activity.x_m, activity.y_m), activity.z_m)
        result += [route.waypoint(place), route.hold(place, lease_s(activity))]
    # A return-to-launch item would ignore the route's speed.
    return (*result, route.waypoint(pad._replace(alt_m=visits[-1].z_m)), route.land(pad))


def leg_item(stop: int) -> int:
    """The item that flies to the route's nth visit, or home after the last. The hold is the next item."""
    return _FIRST_LEG + 2 * stop


def lease_s(activity: Activity) -> int:
    """How long the autopilot holds unless the agent renews it.

    It outlasts a restart of the agent, and is no longer than the capture that the battery was planned for.
    """
    return max(_SHORTEST_LEASE_S, min(activity.duration_s, _LONGEST_LEASE_S))
