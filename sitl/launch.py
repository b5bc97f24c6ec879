"""What a simulated autopilot is started with."""

from __future__ import annotations

import math
import socket
from collections.abc import Mapping
from contextlib import ExitStack
from typing import NamedTuple

from mission.fleet import Depot, Fleet
from mission.geo import to_global
from sitl.standin.airframe import HOVER_W

_CELLS, _CELL_V = 3, 4.2
_AMPS_PER_VOLT, _VOLTS_PER_VOLT = 17.0, 10.1  # of the simulated power module


class Launch(NamedTuple):
    pad: Depot
    boot_utc_s: int
    params: Mapping[str, float]
    ports: tuple[int, ...]  # Each serial port sends to one of these UDP ports on loopback.
    speedup: float


def fleet_params(fleet: Fleet) -> dict[str, float]:
    """Make the stock quad report the fleet's hover power and battery, and fly as it does in its wind and airspace."""
    volts = _CELL_V * (fleet.battery_cells or _CELLS)
    capacity_mah, field = math.ceil(fleet.battery_j / volts / 3.6), fleet.field
    ceiling_m, margin_m = fleet.airspace.ceiling_m, fleet.airspace.margin_m
    fence = {
        "FENCE_ENABLE": 1,
        "FENCE_TYPE": 5,
        "FENCE_ALT_MAX": ceiling_m + 5,
        "OA_TYPE": 2,
        "OA_MARGIN_MAX": max(margin_m / 2, 2),
    }
    wind = {"SIM_WIND_SPD": fleet.wind.speed_mps, "SIM_WIND_DIR": fleet.wind.from_deg, "SIM_WIND_T": 1}
    return {
        **(fence if fleet.airspace.fenced else {}),
        **(wind if fleet.wind.speed_mps else {}),
        "RTL_ALT": min(15, ceiling_m) * 100,
        "BATT_AMP_PERVLT": _AMPS_PER_VOLT * fleet.power_w.hover / HOVER_W * _CELLS * _CELL_V / volts,
        "BATT_VOLT_MULT": _VOLTS_PER_VOLT * volts / (_CELLS * _CELL_V),
        "MOT_BAT_VOLT_MAX": 1.02 * volts,
        "MOT_BAT_VOLT_MIN": 0.76 * volts,
        "BATT_CAPACITY": capacity_mah,
        "BATT_LOW_MAH": max(round(capacity_mah * fleet.reserve / 2), 1),
        "BATT_FS_LOW_ACT": 2,  # return to launch
        "BATT_CRT_MAH": round(capacity_mah * fleet.reserve / 5),
        "BATT_FS_CRT_ACT": 1,  # land
        "WPNAV_SPEED_UP": field.climb_mps * 100,
        "WPNAV_SPEED_DN": field.descent_mps * 100,
        "LAND_SPEED": field.land_mps * 100,
        "LAND_ALT_LOW": field.land_below_m * 100,
    }


def pad_of(fleet: Fleet, drone: str) -> Depot:
    pad = fleet.pad(drone)
    return Depot(*to_global(fleet.depot, pad.x_m, pad.y_m))


def free_udp_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM)) for _ in range(count)]
        for probe in probes:
            probe.bind(("127.0.0.1", 0))
        return [probe.getsockname()[1] for probe in probes]
