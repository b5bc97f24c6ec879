"""What is known of the aircraft, from its latest messages."""

from __future__ import annotations

import math
from types import MappingProxyType
from typing import Mapping, NamedTuple

from flight.mavlink import MODES, Message, mavlink

STREAMS_HZ = {
    "HEARTBEAT": 4,  # so that a pilot's change of mode is seen at once, even on a lossy link
    "GLOBAL_POSITION_INT": 5,
    "ATTITUDE": 1,
    "MISSION_CURRENT": 2,
    "SYSTEM_TIME": 1,
    "GPS_RAW_INT": 1,
    "SYS_STATUS": 1,
    "EKF_STATUS_REPORT": 1,
    "BATTERY_STATUS": 1,
}
PARAMETERS = (
    *("ARMING_CHECK", "FS_THR_ENABLE", "SYSID_MYGCS", "SYSID_THISMAV", "BATT_CAPACITY"),
    *("BATT_FS_LOW_ACT", "BATT_LOW_MAH", "BATT_LOW_VOLT", "BATT_FS_CRT_ACT", "BATT_CRT_MAH", "BATT_CRT_VOLT"),
    *("FENCE_ENABLE", "FENCE_TYPE", "FENCE_RADIUS", "FENCE_ALT_MAX", "FENCE_MARGIN", "FENCE_ACTION", "RTL_ALT"),
)
OPTIONAL_PARAMETERS = ("OA_TYPE", "OA_MARGIN_MAX")  # Boards with 1 MB of flash have no path planner.
STALE_S = 5.0
_UNKNOWN = 65_535


class Position(NamedTuple):
    lat: float
    lon: float
    alt_m: float  # above the place where it was armed


class Vehicle(NamedTuple):
    """A reading that is missing or stale is None."""

    mode: str | None = None
    armed: bool | None = None
    failsafe: bool = False
    position: Position | None = None
    position_age_s: float = 0.0
    velocity_mps: tuple[float, float, float] | None = None  # east, north and up
    heading_deg: float | None = None
    lean: tuple[float, float] | None = None  # the thrust's eastward and northward parts over its upward one
    item: int | None = None  # the running item of the route
    gps_time: bool = False
    armable: bool = False
    battery_v: float | None = None
    battery_a: float | None = None
    used_j: float | None = None  # since power-up, or the last battery reset
    battery_age_s: float = 0.0
    firmware: tuple[int, ...] | None = None
    parameters: Mapping[str, float] = MappingProxyType({})
    warning: str = ""  # the autopilot's latest reason not to arm
    fault: str | None = None  # why the link is down, where that is known


class Readings:
    def __init__(self) -> None:
        self._latest: dict[str, tuple[float, Message]] = {}
        self.parameters: dict[str, float] = {}
        self.firmware: tuple[int, ...] | None = None

    def hear(self, message: Message, now_s: float) -> None:
        kind = message.get_type()
        if kind == "PARAM_VALUE" and message.param_id in (*PARAMETERS, *OPTIONAL_PARAMETERS):
            self.parameters = {**self.parameters, message.param_id: message.param_value}
        elif kind == "AUTOPILOT_VERSION":
            self.firmware = tuple(message.flight_sw_version.to_bytes(4, "big")[:3])
        elif kind != "STATUSTEXT" or message.text.startswith("PreArm: "):
            self._latest[kind] = (now_s, message)

    def fresh(self, kind: str, now_s: float, within_s: float = STALE_S) -> Message | None:
        heard_s, message = self._latest.get(kind, (0.0, None))
        return message if now_s - heard_s <= within_s else None

    def vehicle(self, now_s: float) -> Vehicle:
        heartbeat = self.fresh("HEARTBEAT", now_s)
        if heartbeat is None:
            return Vehicle()
        place, gps, time, status, ekf, battery = (
            self.fresh(kind, now_s)
            for kind in (
                "GLOBAL_POSITION_INT",
                "GPS_RAW_INT",
                "SYSTEM_TIME",
                "SYS_STATUS",
                "EKF_STATUS_REPORT",
                "BATTERY_STATUS",
            )
        )
        attitude = self.fresh("ATTITUDE", now_s, within_s=1.5)
        current = self.fresh("MISSION_CURRENT", now_s, within_s=2.0)
        warning = self.fresh("STATUSTEXT", now_s, within_s=35.0)  # ArduCopter repeats it every 30 s.
        located = ekf is not None and bool(ekf.flags & mavlink.EKF_POS_HORIZ_ABS)
        checked = status is not None and bool(
            status.onboard_control_sensors_health & mavlink.MAV_SYS_STATUS_PREARM_CHECK
        )
        cells_mv = [cell for cell in battery.voltages if cell != _UNKNOWN] if battery else []
        return Vehicle(
            mode=MODES.get(heartbeat.custom_mode, f"mode {heartbeat.custom_mode}"),
            armed=bool(heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED),
            failsafe=heartbeat.system_status in (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_EMERGENCY),
            position=Position(place.lat / 1e7, place.lon / 1e7, place.relative_alt / 1000)
            if place and located
            else None,
            position_age_s=now_s - self._latest["GLOBAL_POSITION_INT"][0] if place else 0.0,
            velocity_mps=(place.vy / 100, place.vx / 100, -place.vz / 100) if place and located else None,
            heading_deg=place.hdg / 100 if place and place.hdg != _UNKNOWN else None,
            lean=_lean(attitude) if attitude and math.isfinite(attitude.roll + attitude.pitch + attitude.yaw) else None,
            item=current.seq if current else None,
            gps_time=bool(time and time.time_unix_usec and gps and gps.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX),
            armable=located and checked,
            battery_v=sum(cells_mv) / 1000 if cells_mv else None,
            battery_a=battery.current_battery / 100 if battery and battery.current_battery != -1 else None,
            used_j=battery.energy_consumed * 100.0 if battery and battery.energy_consumed != -1 else None,
            battery_age_s=now_s - self._latest["BATTERY_STATUS"][0] if battery else 0.0,
            firmware=self.firmware,
            parameters=self.parameters,
            warning=warning.text if warning else "",
        )


def _lean(attitude: Message) -> tuple[float, float]:
    forward, right = -math.tan(attitude.pitch), math.tan(attitude.roll) / math.cos(attitude.pitch)
    sin, cos = math.sin(attitude.yaw), math.cos(attitude.yaw)
    return forward * sin + right * cos, forward * cos - right * sin
