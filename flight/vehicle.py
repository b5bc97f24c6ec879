"""What is known of the aircraft, from its latest messages."""

from __future__ import annotations

from typing import NamedTuple

from flight.mavlink import MODES, Message, mavlink

STREAMS_HZ = {
    "GLOBAL_POSITION_INT": 5,
    "MISSION_CURRENT": 2,
    "SYSTEM_TIME": 1,
    "GPS_RAW_INT": 1,
    "SYS_STATUS": 1,
    "EKF_STATUS_REPORT": 1,
    "BATTERY_STATUS": 1,
}
STALE_S = 5.0
_NO_CELL = 65_535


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
    item: int | None = None  # the running item of the route
    gps_time: bool = False
    armable: bool = False
    battery_v: float | None = None
    battery_a: float | None = None
    used_j: float | None = None  # since power-up, or the last battery reset
    warning: str = ""  # the autopilot's latest reason not to arm
    fault: str | None = None  # why the link is down, where that is known


class Readings:
    def __init__(self) -> None:
        self._latest: dict[str, tuple[float, Message]] = {}

    def hear(self, message: Message, now_s: float) -> None:
        kind = message.get_type()
        if kind != "STATUSTEXT" or message.text.startswith("PreArm: "):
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
        current = self.fresh("MISSION_CURRENT", now_s, within_s=2.0)
        warning = self.fresh("STATUSTEXT", now_s, within_s=35.0)  # ArduCopter repeats it every 30 s.
        located = ekf is not None and bool(ekf.flags & mavlink.EKF_POS_HORIZ_ABS)
        checked = status is not None and bool(
            status.onboard_control_sensors_health & mavlink.MAV_SYS_STATUS_PREARM_CHECK
        )
        cells_mv = [cell for cell in battery.voltages if cell != _NO_CELL] if battery else []
        return Vehicle(
            mode=MODES.get(heartbeat.custom_mode, f"mode {heartbeat.custom_mode}"),
            armed=bool(heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED),
            failsafe=heartbeat.system_status in (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_EMERGENCY),
            position=Position(place.lat / 1e7, place.lon / 1e7, place.relative_alt / 1000)
            if place and located
            else None,
            item=current.seq if current else None,
            gps_time=bool(time and time.time_unix_usec and gps and gps.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX),
            armable=located and checked,
            battery_v=sum(cells_mv) / 1000 if cells_mv else None,
            battery_a=battery.current_battery / 100 if battery and battery.current_battery != -1 else None,
            used_j=battery.energy_consumed * 100.0 if battery and battery.energy_consumed != -1 else None,
            warning=warning.text if warning else "",
        )
