"""The stand-in's modes, arming checks, battery and failsafes."""

from __future__ import annotations

from typing import Callable, Mapping

from flight.mavlink import Message, mavlink
from mission.fleet import Depot
from sitl.standin.airframe import STEP_S, Airframe, Manoeuvre
from sitl.standin.navigator import Navigator

DEFAULTS = {
    "ARMING_CHECK": 1.0,
    "BATT_AMP_PERVLT": 17.0,
    "BATT_CAPACITY": 3300.0,
    "BATT_CRT_MAH": 0.0,
    "BATT_CRT_VOLT": 0.0,
    "BATT_FS_CRT_ACT": 0.0,
    "BATT_FS_LOW_ACT": 0.0,
    "BATT_LOW_MAH": 0.0,
    "BATT_LOW_VOLT": 10.5,
    "BATT_VOLT_MULT": 10.1,
    "DISARM_DELAY": 10.0,
    "FENCE_ACTION": 1.0,
    "FENCE_ALT_MAX": 100.0,
    "FENCE_ENABLE": 0.0,
    "FENCE_MARGIN": 2.0,
    "FENCE_RADIUS": 300.0,
    "FENCE_TYPE": 7.0,
    "FS_THR_ENABLE": 1.0,
    "LAND_ALT_LOW": 1000.0,
    "LAND_SPEED": 50.0,
    "OA_MARGIN_MAX": 5.0,
    "OA_TYPE": 0.0,
    "RTL_ALT": 1500.0,
    "RTL_LOIT_TIME": 5000.0,
    "SIM_BATT_VOLTAGE": 12.6,
    "SIM_GPS_DISABLE": 0.0,
    "SIM_OPOS_ALT": 0.0,
    "SIM_SPEEDUP": 1.0,
    "SIM_WIND_DIR": 180.0,
    "SIM_WIND_SPD": 0.0,
    "SIM_WIND_T": 0.0,
    "SYSID_MYGCS": 255.0,
    "SYSID_THISMAV": 1.0,
    "WPNAV_RADIUS": 200.0,
    "WPNAV_SPEED": 1000.0,
    "WPNAV_SPEED_DN": 150.0,
    "WPNAV_SPEED_UP": 250.0,
}

_GPS_TIME_S, _HOME_S, _LOCATED_S = 10.0, 20.0, 41.5  # after boot
_EKF_COAST_S = 8.0
_ARMABLE_MODES = ("STABILIZE", "ACRO", "ALT_HOLD", "GUIDED", "LOITER", "POSHOLD")
_POSITION_MODES = ("AUTO", "GUIDED", "LOITER", "RTL", "CIRCLE", "POSHOLD", "BRAKE", "SMART_RTL")
_FAILSAFE_MODES = {1: "LAND", 2: "RTL"}


class Copter:
    def __init__(
        self, origin: Depot, boot_utc_s: float, params: Mapping[str, float], broadcast: Callable[[Message], None]
    ) -> None:
        self.origin, self.broadcast, self._boot_utc_s = origin, broadcast, boot_utc_s
        self.params = {name: params.get(name, default) for name, default in DEFAULTS.items()}
        self.airframe = Airframe(self.params)
        self.navigator = Navigator(self, self.airframe, self.params, origin)
        self.mode, self.armed, self.cleared_for_takeoff = "STABILIZE", False, False
        self.used_j = self.used_mah = 0.0
        self._steps, self._grounded_s, self._blind_s = 0, 0.0, 0.0
        self._battery_failsafe: str | None = None
        self._ekf_failsafe = False
        self._manoeuvre: Manoeuvre = iter(())

    @property
    def uptime_s(self) -> float:
        return self._steps * STEP_S

    @property
    def utc_s(self) -> float:
        return self._boot_utc_s + self.uptime_s

    @property
    def knows_time(self) -> bool:
        return self.uptime_s >= _GPS_TIME_S

    @property
    def has_fix(self) -> bool:
        return self.knows_time and not self.params["SIM_GPS_DISABLE"]

    @property
    def located(self) -> bool:
        return self.uptime_s >= _LOCATED_S and self._blind_s < _EKF_COAST_S

    @property
    def failsafe(self) -> bool:
        return bool(self._battery_failsafe or self._ekf_failsafe)

    @property
    def battery_v(self) -> float:
        return self.params["SIM_BATT_VOLTAGE"] * self.params["BATT_VOLT_MULT"] / 10.1

    @property
    def current_a(self) -> float:
        # The scale is how a rehearsal makes the stock quad draw the fleet's power.
        return self.airframe.power_w / self.params["SIM_BATT_VOLTAGE"] * self.params["BATT_AMP_PERVLT"] / 17

    def say(self, text: str, severity: int = mavlink.MAV_SEVERITY_INFO) -> None:
        self.broadcast(mavlink.MAVLink_statustext_message(severity, text.encode()[:50]))

    def step(self) -> None:
        self._steps += 1
        next(self._manoeuvre, None)
        self.used_j += self.current_a * self.battery_v * STEP_S
        self.used_mah += self.current_a * STEP_S / 3.6
        self._blind_s = self._blind_s + STEP_S if self.params["SIM_GPS_DISABLE"] else 0.0
        self._grounded_s = self._grounded_s + STEP_S if self.armed and not self.airframe.flying else 0.0
        if self._grounded_s >= self.params["DISARM_DELAY"] > 0:
            self.disarm()
        self._watch_failsafes()
        if not self.armed and self._steps % round(30 / STEP_S) == 0:
            for fault in self.prearm_faults():
                self.say(f"PreArm: {fault}", mavlink.MAV_SEVERITY_CRITICAL)

    def prearm_faults(self) -> list[str]:
        faults = []
        if self.uptime_s < _HOME_S:
            faults += ["Need Alt Estimate", "AHRS: waiting for home"]
        elif not self.located:
            faults.append("Need Position Estimate")
        if self._battery_failsafe:
            faults += [f"Battery 1 {self._battery_failsafe} capacity failsafe", "Battery failsafe"]
        return faults

    def arm(self) -> list[str]:
        """Returns the reasons for a refusal."""
        if self.armed:
            return []
        faults = self.prearm_faults() or ([] if self.mode in _ARMABLE_MODES else [f"{self.mode} mode not armable"])
        if not faults:
            self.armed, self.navigator.home = True, self.airframe.place
            self.say("Arming motors")
        return faults

    def disarm(self) -> None:
        self.armed = self.cleared_for_takeoff = self.airframe.flying = False
        self.airframe.rest()
        self.navigator.current, self._manoeuvre = 0, iter(())
        self.say("Disarming motors")

    def set_mode(self, mode: str) -> bool:
        """A failsafe does not stop it: ArduCopter takes AUTO even on a failed battery."""
        if mode == self.mode:
            return True
        if self.armed and mode in _POSITION_MODES and not self.located:
            self.say(f"Mode change to {mode} failed: requires position", mavlink.MAV_SEVERITY_WARNING)
            return False
        if self.armed and mode == "AUTO" and not self._route_can_start():
            self.say("Mode change to AUTO failed: init failed", mavlink.MAV_SEVERITY_WARNING)
            return False
        self.mode = mode
        if mode == "AUTO":
            self.navigator.speed_mps = self.params["WPNAV_SPEED"] / 100
            self._manoeuvre = self.navigator.follow()
        else:
            self._manoeuvre = self._unattended(mode)
        return True

    def start_route(self) -> bool:
        if not self.set_mode("AUTO"):
            return False
        self.cleared_for_takeoff = self.armed
        return True

    def go_to(self, item: int) -> None:
        self.navigator.current = max(item, 1)
        if self.mode == "AUTO":
            self._manoeuvre = self.navigator.follow()

    def reset_battery(self, percent: float) -> None:
        self.used_mah = self.params["BATT_CAPACITY"] * (1 - percent / 100)
        self.used_j = self.used_mah * 3.6 * self.battery_v
        self._battery_failsafe = None

    def _route_can_start(self) -> bool:
        items = self.navigator.items
        return len(items) > 1 and (self.airframe.flying or items[1].command == mavlink.MAV_CMD_NAV_TAKEOFF)

    def _unattended(self, mode: str) -> Manoeuvre:
        """No pilot's sticks are simulated, so a manual mode holds still."""
        if self.airframe.flying and mode in ("RTL", "SMART_RTL", "LAND"):
            yield from self.navigator.descend() if mode == "LAND" else self.navigator.return_home()
            self.disarm()
        else:
            yield from self.airframe.brake()

    def _watch_failsafes(self) -> None:
        params, warning = self.params, mavlink.MAV_SEVERITY_WARNING
        for level, key in (("critical", "CRT"), ("low", "LOW")):
            reached = params["BATT_CAPACITY"] - self.used_mah < params[f"BATT_{key}_MAH"] > 0
            if reached and self._battery_failsafe not in (level, "critical"):
                self._battery_failsafe = level
                self.say(f"Battery 1 is {level} {self.battery_v:.2f}V used {self.used_mah:.0f} mAh", warning)
                self.say("Battery Failsafe", warning)
                if self.armed and params[f"BATT_FS_{key}_ACT"] in _FAILSAFE_MODES:
                    self.set_mode(_FAILSAFE_MODES[int(params[f"BATT_FS_{key}_ACT"])])
        if self.located:
            self._ekf_failsafe = False
        elif self.armed and not self._ekf_failsafe:
            self._ekf_failsafe = True
            if self.mode in _POSITION_MODES:
                self.set_mode("LAND")
                self.say("EKF Failsafe: changed to LAND Mode", mavlink.MAV_SEVERITY_CRITICAL)
