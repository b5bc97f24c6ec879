"""A trip as the autopilot's route. Every hold is bounded, so the drone comes home without the agent.

The route lands at the pad, and spare items follow that only a command reaches: a landing on the
spot, and a bounded pause that leads home. So the agent never changes the flight mode in the air,
and any other mode than AUTO is someone else's doing.
"""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

from flight import route
from flight.route import HERE, Item
from flight.vehicle import Position
from mission.accounts import courses, departures_s
from mission.activity import Activity, Place
from mission.flight_model import CORNER_S
from mission.geo import to_global
from mission.plan import Plan, Trip

FIRST_LEG = 3  # after home, take-off and speed
PAUSE_LEASE_S = 30
_SHORTEST_LEASE_S, _LONGEST_LEASE_S = 5, 45


class Stage(NamedTuple):
    """One leg as items: `first`, and on to `arrival`. The item after that holds, or lands."""

    first: int
    depart_s: int
    points: tuple[Place, ...]
    due_s: tuple[float, ...]  # when the plan has the drone at each point

    @property
    def arrival(self) -> int:
        return self.first + len(self.points) - 1


class Itinerary:
    def __init__(self, plan: Plan, trip: Trip) -> None:
        self._fleet, self._stops, flown = plan.fleet, plan.route(trip), courses(plan, trip)
        self._takeoff_m = float(flown[0].points[2, 2])
        firsts = accumulate((len(leg.via) + 2 for leg in trip.legs), initial=FIRST_LEG)
        self.stages: list[Stage] = []
        """To each visit, and last the one home."""
        for first, leg, course, depart_s in zip(firsts, trip.legs, flown, departures_s(plan, trip)):
            end = len(course.points) - 2 * (course is flown[-1])
            span = slice(end - len(leg.via) - 1, end)
            points = tuple((x_m, y_m, z_m) for x_m, y_m, z_m in course.points[span].tolist())
            self.stages.append(Stage(first, depart_s, points, tuple((depart_s + course.at_s[span]).tolist())))
        self.home = self.stages[-1]
        self.land_here = self.home.arrival + 2
        self.pause = self.land_here + 1

    def items(self, pad: Position) -> tuple[Item, ...]:
        """It lands where it really stands, which may be a little off the plan's pad."""
        holds = [lease_s(activity) for activity in self._stops]
        return (*self.route(pad, holds), route.land(HERE), route.hold(HERE, PAUSE_LEASE_S), *self._landing(pad))

    def route(self, pad: Position, holds_s: list[int]) -> list[Item]:
        result = [route.waypoint(pad), route.takeoff(self._takeoff_m), route.speed(self._fleet.speed_mps)]
        for stage, hold_s in zip(self.stages, [*holds_s, None]):
            *corners, goal = (Position(*to_global(self._fleet.depot, x_m, y_m), z_m) for x_m, y_m, z_m in stage.points)
            result += [route.waypoint(corner, CORNER_S) for corner in corners]
            result += self._landing(pad) if hold_s is None else [route.waypoint(goal), route.hold(goal, hold_s)]
        return result

    def _landing(self, pad: Position) -> list[Item]:
        # A return-to-launch item would ignore the route's speed.
        return [route.waypoint(pad._replace(alt_m=self.home.points[-1][2])), route.land(pad)]


def lease_s(activity: Activity) -> int:
    """How long the autopilot holds unless the agent renews it.

    It outlasts a restart of the agent, and is no longer than the capture that the battery was planned for.
    """
    return max(_SHORTEST_LEASE_S, min(activity.duration_s, _LONGEST_LEASE_S))
