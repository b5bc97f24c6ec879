"""Reasons to refuse a mission, and reasons to stay on the ground."""

from __future__ import annotations

import math

from flight.vehicle import Position, Vehicle
from mission.activity import Activity
from mission.exchange import Mission, why_not_fly
from mission.fleet import Fleet
from mission.flight_model import FlightModel
from mission.geo import to_local

PAD_RADIUS_M = 30.0


def not_located(vehicle: Vehicle) -> str | None:
    """Without a place and a time, nothing else can be judged."""
    if vehicle.mode is None:
        return vehicle.fault or "no heartbeat from the autopilot"
    if not vehicle.gps_time:
        return "waiting for GPS time"
    return "waiting for a position" if vehicle.position is None else None


def flaw(mission: Mission, drone: str) -> str | None:
    strangers = {trip.drone for trip in mission.plan.trips} - {drone}
    return f"this is {drone}, and the plan is for {min(strangers)}" if strangers else why_not_fly(mission.plan)


def expired(mission: Mission, utc_s: float) -> str | None:
    plan, now_s = mission.plan, utc_s - mission.start_utc_s
    if any(now_s <= last_takeoff_s(activity, plan.fleet) for activity in plan.activities):
        return None
    return f"the plan has expired: by GPS time the mission began {now_s:,.0f} s ago"


def off_pad(fleet: Fleet, position: Position) -> str | None:
    distance_m = math.hypot(*to_local(fleet.depot, position.lat, position.lon))
    return f"the drone is {distance_m:,.0f} m from the plan's depot" if distance_m > PAD_RADIUS_M else None


def not_fit_to_fly(vehicle: Vehicle, fleet: Fleet) -> str | None:
    if vehicle.position is None or not vehicle.gps_time:
        return not_located(vehicle)
    if vehicle.failsafe or not vehicle.armable:
        return vehicle.warning or "the autopilot's pre-arm checks do not pass"
    if vehicle.used_j is None:
        return "the autopilot does not measure the battery's current"
    return off_pad(fleet, vehicle.position)


def last_takeoff_s(activity: Activity, fleet: Fleet) -> float:
    """The latest take-off that still gets there, at top speed and with no margin."""
    distance_m = math.hypot(activity.x_m, activity.y_m)
    gained_s = distance_m / fleet.speed_mps - distance_m / fleet.max_speed_mps + fleet.field.margin_s
    return activity.start_s - float(FlightModel(fleet).outbound_s(activity.place)) + gained_s
