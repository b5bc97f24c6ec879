"""The checks before each trip. The agent stays on the ground for a failure, and `sortie doctor` prints them all."""

from __future__ import annotations

import math
from typing import Iterator, NamedTuple, Sequence

from agent import battery
from flight.vehicle import PARAMETERS, Position, Vehicle
from mission.activity import Activity
from mission.fleet import Fleet
from mission.geo import to_local

PAD_RADIUS_M = 30.0
OLDEST_FIRMWARE = (4, 5, 0)
_FENCE_ALTITUDE, _FENCE_CIRCLE = 1, 2  # bits of FENCE_TYPE

_LINK_REMEDIES = {
    "No such file": "check the cable and `autopilot` in the configuration; name a USB autopilot by /dev/serial/by-id",
    "Permission denied": "add this user to the `dialout` group",
    "in use": "stop what holds it: `systemctl stop sortie-agent`, or a serial console",
    "temporarily unavailable": "stop what holds it: `systemctl stop sortie-agent`, or a serial console",
    "garbled": "make the baud rate match SERIALn_BAUD, and set SERIALn_PROTOCOL to 2",
    "is system": "set `system_id` to the autopilot's SYSID_THISMAV",
    "": "power the autopilot, cross TX and RX, and set SERIALn_PROTOCOL to 2",
}


class Finding(NamedTuple):
    """With no remedy the check has passed. A warning does not keep the drone down."""

    check: str
    detail: str
    remedy: str | None = None
    warning: bool = False

    @property
    def fails(self) -> bool:
        return self.remedy is not None and not self.warning


def first_failure(findings: Iterator[Finding]) -> str | None:
    return next((finding.detail for finding in findings if finding.fails), None)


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


def autopilot(vehicle: Vehicle, fleet: Fleet | None, visits: Sequence[Activity]) -> Iterator[Finding]:
    """Without a fleet, the checks that need a plan are left out."""
    yield from whereabouts(vehicle)
    if vehicle.firmware:
        old = vehicle.firmware < OLDEST_FIRMWARE
        version = ".".join(map(str, vehicle.firmware))
        yield Finding("firmware", f"ArduCopter {version}{' is too old' * old}", "install 4.5 or later" if old else None)
    if vehicle.position and fleet:
        distance_m = depot_distance_m(fleet, vehicle.position)
        remedy = "carry it to the depot, or correct `depot`" if distance_m > PAD_RADIUS_M else None
        yield Finding("position", f"the drone is {distance_m:,.0f} m from the plan's depot", remedy)
    if vehicle.parameters.keys() >= set(PARAMETERS):
        yield from _failsafes(vehicle)
        yield _fence(vehicle, visits)
    if vehicle.mode is not None:
        yield _battery(vehicle, fleet)
        ready = vehicle.armable and not vehicle.failsafe
        refusal = vehicle.warning or "the autopilot's pre-arm checks do not pass"
        yield Finding("pre-arm", "passed") if ready else Finding("pre-arm", refusal, "mend what the autopilot names")


def depot_distance_m(fleet: Fleet, position: Position) -> float:
    return math.hypot(*to_local(fleet.depot, position.lat, position.lon))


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


def _fence(vehicle: Vehicle, visits: Sequence[Activity]) -> Finding:
    value = vehicle.parameters
    if not value["FENCE_ENABLE"]:
        return Finding("fence", "the fence is off", "set FENCE_ENABLE to 1, with room for the trips", warning=True)
    farthest_m = max((math.hypot(activity.x_m, activity.y_m) for activity in visits), default=0)
    highest_m = max((activity.z_m for activity in visits), default=0)
    for bit, name, reach_m in (
        (_FENCE_CIRCLE, "FENCE_RADIUS", farthest_m),
        (_FENCE_ALTITUDE, "FENCE_ALT_MAX", highest_m),
    ):
        if int(value["FENCE_TYPE"]) & bit and reach_m + value["FENCE_MARGIN"] >= value[name]:
            detail = f"the route reaches {reach_m:,.0f} m, and {name} is {value[name]:,.0f} m"
            return Finding("fence", detail, f"raise {name}, or plan within it")
    return Finding("fence", "on")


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
