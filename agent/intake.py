"""Checking, storing and accepting the missions that the station offers."""

from __future__ import annotations

from typing import Iterable

from agent import preflight
from agent.analyser import Analyser
from agent.journal import Journal
from agent.uplink import Offer
from flight.vehicle import Vehicle
from mission.events import Event, PlanAccepted, PlanRefused
from mission.exchange import Mission


class Intake:
    def __init__(self, drone: str, journal: Journal, analyser: Analyser, known: Iterable[str | None]) -> None:
        """`known` names the stored missions that may still be needed."""
        self._drone, self._analyser = drone, analyser
        self._judged = journal.load("judged", str)
        self._checked: str | None = None
        stored = (journal.load(f"mission {name}", Mission) for name in {*known, self._judged} if name)
        self.accepted = {mission.id: mission for mission in stored if mission}
        self.note = ""
        """What a verdict is waiting for."""

    def judge(
        self, offer: Offer | None, vehicle: Vehicle, utc_s: float | None, camera_fault: str | None
    ) -> tuple[list[Event], dict[str, object]]:
        """The verdict, once there is one, with what the journal must keep beside it."""
        self.note = ""
        if offer is None or offer.id == self._judged:
            return [], {}
        part = offer.part
        reason = part if isinstance(part, str) else self._objection(part, vehicle, utc_s, camera_fault)
        if self.note:
            return [], {}
        self._judged = offer.id
        if reason or isinstance(part, str):
            return [Event(offer.id, utc_s, PlanRefused(str(reason)))], {"judged": offer.id}
        self.accepted[offer.id] = part
        return [Event(offer.id, utc_s, PlanAccepted())], {"judged": offer.id, f"mission {offer.id}": part}

    def _objection(self, part: Mission, vehicle: Vehicle, utc_s: float | None, camera_fault: str | None) -> str | None:
        if self._checked != part.id:
            self._checked = part.id
            self._analyser.forget_faults()
            if flaw := preflight.flaw(part, self._drone):
                return flaw
        loading = self._analyser.loading(part.plan.models)
        if fault := self._analyser.fault(part.plan.models):
            return fault
        self.note = preflight.not_located(vehicle) or camera_fault or ("loading models" if loading else "")
        if self.note or utc_s is None or vehicle.position is None:
            return None
        # A drone in the air is checked against the depot before its next take-off.
        return preflight.expired(part, utc_s) or (
            None if vehicle.armed else preflight.off_pad(part.plan.fleet, vehicle.position)
        )
