"""The checks before each trip. The agent stays on the ground for a failure, and `sortie doctor` prints them all."""

from __future__ import annotations

import math
from typing import Iterator, Sequence

from agent import battery, fencing
from agent.finding import Finding
from flight.vehicle import PARAMETERS, Position, Vehicle
from mission.fleet import Fleet
from mission.geo import to_local
from mission.plan import Plan, Trip

_PAD_RADIUS_M = 30.0
OLDEST_FIRMWARE = (4, 5, 0)

_LINK_REMEDIES = {
    "No such file": "check the cable and `autopilot` in the configuration; name a USB autopilot by /dev/serial/by-id",
    "Permission denied": "add this user to the `dialout` group",
    "in use": "stop what holds it: `systemctl stop sortie-agent`, or a serial console",
    "temporarily unavailable": "stop what holds it: `systemctl stop sortie-agent`, or a serial console",
    "garbled": "make the baud rate match SERIALn_BAUD, and set SERIALn_PROTOCOL to 2",
    "is system": "set `system_id` to the autopilot's SYSID_THISMAV",
    "": "power the autopilot, cross TX and RX, and set SERIALn_PROTOCOL to 2",
}


def whereabouts(vehicle: Vehicle) -> Iterator[Finding]:
    """Without a link, a time and a place, nothing else can be judged."""
    if vehicle.mode is None:
        detail = vehicle.fault or "no heartbeat from the autopilot"
        yield Finding("link", detail, next(remedy for sign, remedy in _LINK_REMEDIES.items() if sign in detail))
        return
    yield Finding("link", f"ArduCopter in mode {vehicle.mode}")
    sky = "give the GPS a view of the sky, and a minute"
    yield Finding("GPS time", "known") if vehicle.gps_time else Finding("GPS time", "waiting for GPS time", sky)
    if vehicle.position is None:
        yield Finding("position", "waiting for a position", sky)
    if vehicle.firmware is None or not vehicle.parameters.keys() >= set(PARAMETERS):
        yield Finding("parameters", "reading the autopilot's parameters", "check the wire from the Jetson's TX pin")


def autopilot(vehicle: Vehicle, drone: str, plan: Plan | None, trips: Sequence[Trip]) -> Iterator[Finding]:
    """Without a plan, the checks that need one are left out."""
    fleet = plan.fleet if plan else None
    yield from whereabouts(vehicle)
    if vehicle.firmware:
        old = vehicle.firmware < OLDEST_FIRMWARE
        version = ".".join(map(str, vehicle.firmware))
        yield Finding("firmware", f"ArduCopter {version}{' is too old' * old}", "install 4.5 or later" if old else None)
    if vehicle.position and fleet:
        yield _at_its_pad(fleet, drone, vehicle.position)
    if vehicle.parameters.keys() >= set(PARAMETERS):
        yield from _failsafes(vehicle)
        yield from fencing.findings(vehicle, plan, trips)
    if vehicle.mode is not None:
        yield _battery(vehicle, fleet)
        ready = vehicle.armable and not vehicle.failsafe
        refusal = vehicle.warning or "the autopilot's pre-arm checks do not pass"
        yield Finding("pre-arm", "passed") if ready else Finding("pre-arm", refusal, "mend what the autopilot names")


def _at_its_pad(fleet: Fleet, drone: str, position: Position) -> Finding:
    pad = fleet.pad(drone)
    distance_m = math.dist(to_local(fleet.depot, position.lat, position.lon), (pad.x_m, pad.y_m))
    # The climb must be where the other drones, and the zones' margin, expect it.
    limits_m = [_PAD_RADIUS_M, fleet.airspace.margin_m / 2 if fleet.airspace.fenced else math.inf]
    limits_m += [fleet.field.tracking_m] * fleet.kept_apart
    remedy = "carry it there, or correct `depot` or its `pad`" if distance_m > min(limits_m) else None
    return Finding("position", f"the drone is {distance_m:,.0f} m from its pad, which is {pad}", remedy)


def _failsafes(vehicle: Vehicle) -> Iterator[Finding]:
    value = vehicle.parameters
    rules = (
        (
            value["BATT_FS_LOW_ACT"] and (value["BATT_LOW_MAH"] or value["BATT_LOW_VOLT"]),
            Finding("failsafes", "the low-battery failsafe is off", "set BATT_FS_LOW_ACT to 2, and BATT_LOW_MAH"),
        ),
        (
            value["SYSID_MYGCS"] != value["SYSID_THISMAV"],
            Finding("failsafes", "the agent's heartbeat would hide a lost ground link", "set SYSID_MYGCS to 255"),
        ),
        (value["ARMING_CHECK"], Finding("failsafes", "the arming checks are off", "set ARMING_CHECK to 1")),
        (
            value["BATT_FS_CRT_ACT"] and (value["BATT_CRT_MAH"] or value["BATT_CRT_VOLT"]),
            Finding(
                "failsafes", "the critical-battery failsafe is off", "set BATT_FS_CRT_ACT to 1, and BATT_CRT_MAH", True
            ),
        ),
        (value["FS_THR_ENABLE"], Finding("failsafes", "the radio failsafe is off", "set FS_THR_ENABLE to 1", True)),
    )
    yield from [finding for holds, finding in rules if not holds] or [Finding("failsafes", "battery and radio are set")]


def _battery(vehicle: Vehicle, fleet: Fleet | None) -> Finding:
    if vehicle.used_j is None or not vehicle.battery_v:
        return Finding(
            "battery", "the autopilot does not measure the battery", "set BATT_MONITOR for voltage and current"
        )
    if fleet is None:
        return Finding("battery", f"{vehicle.battery_v:.1f} V")
    share = battery.charge_j(fleet, vehicle) / fleet.battery_j
    cells = battery.cells(fleet, vehicle.battery_v)
    detail = f"{vehicle.battery_v:.1f} V over {cells} cells, {share:.0%} of the fleet's battery"
    remedy = "fit a full pack; check `battery_cells`, `battery_j` and BATT_CAPACITY" if share < 0.95 else None
    return Finding("battery", detail, remedy, warning=True)
