"""The drone's state as the station sees it."""

from __future__ import annotations

from agent.executive import trip_used_j
from agent.state import Observation, Phase, State
from mission.accounts import EnergyCurve
from mission.events import Event, Telemetry


def telemetry(state: State, seen: Observation, note: str) -> Event:
    vehicle, position = seen.vehicle, seen.vehicle.position
    used_j = planned_j = None
    if state.trip and state.trip.airborne and seen.mission and seen.utc_s is not None:
        curve = EnergyCurve(seen.mission.plan, seen.mission.plan.trips[state.trip_index])
        used_j = trip_used_j(state.trip, vehicle.used_j)
        planned_j = round(curve.used_j(seen.utc_s - seen.mission.start_utc_s))
    body = Telemetry(
        phase=state.phase.value,
        note=note,
        trip=None if state.phase in (Phase.IDLE, Phase.FINISHED) else state.trip_index + 1,
        mode=vehicle.mode,
        armed=vehicle.armed,
        lat=position.lat if position else None,
        lon=position.lon if position else None,
        alt_m=position.alt_m if position else None,
        battery_v=vehicle.battery_v,
        battery_a=vehicle.battery_a,
        used_j=used_j,
        planned_j=planned_j,
    )
    return Event(state.mission, seen.utc_s, body)
