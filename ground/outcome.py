"""Planned against achieved, from the events that the drones reported."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import TypeVar

from msgspec import Struct

from ground.views import Record
from mission import events
from mission.accounts import EnergyCurve, activity_utilities
from mission.activity import Activity
from mission.check import UTILITY_TOLERANCE
from mission.exchange import Mission
from mission.flight_model import FlightModel
from mission.plan import Slot, Trip

B = TypeVar("B", bound=events.Body)


class SlotOutcome(Struct, frozen=True):
    batch: int
    planned_s: int
    started_s: float | None
    finished_s: float | None
    result: events.BatchResult | None


class VisitOutcome(Struct, frozen=True):
    """`losses` gives the cause of each difference from the plan."""

    activity: str
    drone: str
    planned_utility: float
    achieved_utility: float
    worst_error_m: float | None
    videos: tuple[str, ...]  # as the station files them
    slots: tuple[SlotOutcome, ...]
    losses: tuple[str, ...]
    alerts: tuple[events.Alerted, ...]
    ground_results: tuple[events.AnalysedOnGround, ...]


class TripOutcome(Struct, frozen=True):
    drone: str
    trip: int
    planned_takeoff_s: int
    takeoff_s: float | None
    planned_landing_s: int
    landing_s: float | None
    planned_j: float
    used_j: float | None


class Outcome(Struct, frozen=True, kw_only=True):
    mission: str
    start: datetime
    flown_on: str | None = None  # the simulator, in a rehearsal
    planned_utility: float
    achieved_utility: float
    trips: tuple[TripOutcome, ...]
    visits: tuple[VisitOutcome, ...]

    @property
    def complete(self) -> bool:
        landed = all(trip.landing_s is not None for trip in self.trips)
        return landed and self.achieved_utility > self.planned_utility - UTILITY_TOLERANCE


def outcome(mission: Mission, records: Iterable[Record], flown_on: str | None = None) -> Outcome:
    plan, reports = mission.plan, defaultdict(list)
    for record in records:
        reports[record.drone].append(record.event)
    trips, visits = [], []
    for drone in plan.flying_drones:
        # Each drone is believed about its own trips only.
        testimony = _Testimony(mission, reports[drone])
        for number, trip in enumerate(plan.trips_of(drone), 1):
            trips.append(testimony.trip(trip, number))
            planned = activity_utilities(plan, trip)
            visits += [testimony.visit(trip, activity, planned[activity.id]) for activity in plan.route(trip)]
    return Outcome(
        mission=mission.id,
        start=mission.start,
        flown_on=flown_on,
        planned_utility=plan.utility,
        achieved_utility=round(math.fsum(visit.achieved_utility for visit in visits), 9),
        trips=tuple(trips),
        visits=tuple(sorted(visits, key=lambda visit: plan.activity[visit.activity].start_s)),
    )


class _Testimony:
    """One drone's events, by their kind and subject."""

    def __init__(self, mission: Mission, reported: list[events.Event]) -> None:
        self._mission = mission
        self._events: dict[tuple[object, ...], events.Event] = {}
        for event in reported:
            subject = (getattr(event.body, name) for name in ("trip", "activity", "batch") if hasattr(event.body, name))
            self._events[(type(event.body), *subject)] = event

    def trip(self, trip: Trip, number: int) -> TripOutcome:
        landed = self._body(events.Landed, number)
        return TripOutcome(
            drone=trip.drone,
            trip=number,
            planned_takeoff_s=trip.takeoff_s,
            takeoff_s=self._time_s(events.TookOff, number),
            planned_landing_s=trip.landing_s,
            landing_s=self._time_s(events.Landed, number),
            planned_j=EnergyCurve(self._mission.plan, trip).used_j(),
            used_j=landed.used_j if landed else None,
        )

    def visit(self, trip: Trip, activity: Activity, planned_utility: float) -> VisitOutcome:
        """A capture counts when it was held and recorded whole. Its batches count only then."""
        batch_s = self._mission.plan.fleet.batch_s
        batches = range(1, activity.batches(batch_s) + 1)
        held, missed = (self._body(events.CaptureHeld, activity.id), self._body(events.VisitMissed, activity.id))
        recorded = {batch: self._body(events.BatchRecorded, activity.id, batch) for batch in batches}
        planned_slots = sorted(
            (slot for slot in trip.slots if slot.activity == activity.id), key=lambda slot: slot.batch
        )
        slots = tuple(map(self._slot, planned_slots))
        utility = 0.0
        if not held:
            losses = [missed.reason if missed else "no capture was reported"]
        elif not all(recorded.values()):
            losses = [self._cause(events.BatchLost, activity, batch) for batch in batches if not recorded[batch]]
        else:
            finishes_s = [slot.finished_s for slot in slots if slot.finished_s is not None]
            utility = activity.utility_capture + math.fsum(activity.batch_utility(at_s, batch_s) for at_s in finishes_s)
            losses = [loss for slot in slots if (loss := self._slot_loss(activity, slot))]
        videos = tuple(
            f"{self._mission.id}/{trip.drone}/{report.file.rpartition('/')[2]}"
            for report in recorded.values()
            if report
        )
        worst_error_m = held.worst_error_m if held else None
        return VisitOutcome(
            activity.id,
            trip.drone,
            planned_utility,
            utility,
            worst_error_m,
            videos,
            slots,
            tuple(losses),
            tuple(filter(None, (self._body(events.Alerted, activity.id, batch) for batch in batches))),
            tuple(filter(None, (self._body(events.AnalysedOnGround, activity.id, batch) for batch in batches))),
        )

    def _slot(self, slot: Slot) -> SlotOutcome:
        subject = (slot.activity, slot.batch)
        analysed = self._body(events.BatchAnalysed, *subject)
        started_s, finished_s = (
            self._time_s(events.SlotStarted, *subject),
            self._time_s(events.BatchAnalysed, *subject),
        )
        return SlotOutcome(slot.batch, slot.start_s, started_s, finished_s, analysed.result if analysed else None)

    def _slot_loss(self, activity: Activity, slot: SlotOutcome) -> str | None:
        if slot.finished_s is None:
            return self._cause(events.SlotMissed, activity, slot.batch)
        planned_end_s = slot.planned_s + FlightModel(self._mission.plan.fleet).runtime_s(activity)
        if activity.on_time(planned_end_s) and not activity.on_time(slot.finished_s):
            return f"batch {slot.batch}: it was analysed after the deadline"
        return None

    def _cause(self, kind: type[events.BatchLost | events.SlotMissed], activity: Activity, batch: int) -> str:
        report = self._body(kind, activity.id, batch)
        return f"batch {batch}: {report.reason if report else 'nothing was reported'}"

    def _body(self, kind: type[B], *subject: object) -> B | None:
        event = self._events.get((kind, *subject))
        return event.body if event and isinstance(event.body, kind) else None

    def _time_s(self, kind: type, *subject: object) -> float | None:
        event = self._events.get((kind, *subject))
        return round(event.utc_s - self._mission.start_utc_s, 2) if event and event.utc_s is not None else None
