"""A trip as the autopilot's route. Every hold is bounded, so the drone comes home without the agent.

The route lands at the pad, and spare items follow that only a command reaches: a landing on the
spot, and a bounded pause that leads home. So the agent never changes the flight mode in the air,
and any other mode than AUTO is someone else's doing.
"""

from __future__ import annotations

from typing import NamedTuple, Sequence

from flight import route
from flight.route import HERE, Item
from flight.vehicle import Position
from mission.activity import Activity
from mission.fleet import Fleet
from mission.geo import to_global

FIRST_LEG = 3  # after home, take-off and speed
PAUSE_LEASE_S = 30
_SHORTEST_LEASE_S, _LONGEST_LEASE_S = 5, 45


class Layout(NamedTuple):
    """The numbers of a route's items."""

    visits: int

    def leg(self, stop: int) -> int:
        """The item that flies to the nth visit, or home after the last. The next item holds, or lands."""
        return FIRST_LEG + 2 * min(stop, self.visits)

    @property
    def land_here(self) -> int:
        return self.leg(self.visits) + 2

    @property
    def pause(self) -> int:
        return self.land_here + 1


def items(visits: Sequence[Activity], fleet: Fleet, pad: Position) -> tuple[Item, ...]:
    result = [route.waypoint(pad), route.takeoff(visits[0].z_m), route.speed(fleet.speed_mps)]
    for activity in visits:
        place = Position(*to_global(fleet.depot, activity.x_m, activity.y_m), activity.z_m)
        result += [route.waypoint(place), route.hold(place, lease_s(activity))]
    # A return-to-launch item would ignore the route's speed.
    home = (route.waypoint(pad._replace(alt_m=visits[-1].z_m)), route.land(pad))
    return (*result, *home, route.land(HERE), route.hold(HERE, PAUSE_LEASE_S), *home)


def lease_s(activity: Activity) -> int:
    """How long the autopilot holds unless the agent renews it.

    It outlasts a restart of the agent, and is no longer than the capture that the battery was planned for.
    """
    return max(_SHORTEST_LEASE_S, min(activity.duration_s, _LONGEST_LEASE_S))
