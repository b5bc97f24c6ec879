"""What the station and a drone say to each other."""

import math
from typing import Optional, Tuple

import msgspec
from msgspec import Meta, Struct
from typing_extensions import Annotated

from mission.accounts import trip_utility
from mission.check import check
from mission.events import Event
from mission.limits import Name
from mission.plan import Instant, Plan

MAX_EVENTS_PER_SYNC = 500


class Mission(Struct, frozen=True):
    """A plan with a start time. A drone's part is a mission that holds only its own trips."""

    id: Name
    start: Instant
    plan: Plan

    @property
    def start_utc_s(self) -> float:
        return self.start.timestamp()

    def part(self, drone: str) -> "Mission":
        trips = self.plan.trips_of(drone)
        plan = msgspec.structs.replace(
            self.plan,
            utility=math.fsum(trip_utility(self.plan, trip) for trip in trips),
            bound=None,
            trips=trips,
            dropped=(),
            activities=tuple(activity for trip in trips for activity in self.plan.route(trip)),
        )
        return Mission(self.id, self.start, plan)


def why_not_fly(plan: Plan) -> Optional[str]:
    """What the station and every drone hold against a plan, wherever and whenever it starts."""
    if plan.fleet.flight_model == "paper":
        return "a `paper` plan would be late everywhere; plan again with `flight_model: field`"
    broken = check(plan)
    if broken:
        return f"the plan fails its check: {broken[0]}"
    return None if plan.trips else "the plan has no trips"


class Swap(Struct, frozen=True):
    """The operator's word that a fresh battery is in for this trip."""

    mission: str
    trip: int


class Orders(Struct, frozen=True):
    """A drone judges the `offered` mission, and takes off only for the `released` one."""

    offered: Optional[Name] = None
    released: Optional[Name] = None
    swap: Optional[Swap] = None


class Entry(Struct, frozen=True):
    seq: Annotated[int, Meta(ge=1, le=2**62)]
    event: Event


class Sync(Struct, frozen=True):
    """Sequence numbers belong to a journal, so a drone with a new disk does not collide with its past."""

    journal: Name
    entries: Annotated[Tuple[Entry, ...], Meta(max_length=MAX_EVENTS_PER_SYNC)]
