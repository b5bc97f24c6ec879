"""How much energy the pack on board really holds."""

from __future__ import annotations

import numpy as np

from flight.vehicle import Vehicle
from mission.fleet import Fleet

_FULL_CELL_V = 4.2
_USUAL_CELLS = (3, 4, 6, 12)
_SLACK_V = 0.05  # per cell: a full pack settles a little, and sensors read a little low
_AGREEMENT = 0.05  # The voltage overrules the counter only by more than this share.
# A cell's resting voltage at 0%, 10%, ... 100% charge.
_RESTING_V = {
    "lipo": (3.30, 3.69, 3.73, 3.77, 3.80, 3.84, 3.87, 3.95, 4.02, 4.11, 4.20),
    "li-ion": (3.00, 3.35, 3.48, 3.58, 3.66, 3.74, 3.82, 3.90, 3.98, 4.08, 4.20),
}


def cells(fleet: Fleet, volts: float) -> int:
    """A wrong guess among the usual counts makes a full pack look empty more often than the reverse."""
    usual = (count for count in _USUAL_CELLS if volts <= count * (_FULL_CELL_V + 0.2))
    return fleet.battery_cells or next(usual, round(volts / _FULL_CELL_V))


def full_j(fleet: Fleet, vehicle: Vehicle) -> float:
    """The fleet's figure, unless the autopilot is set up for a pack that cannot hold that much."""
    capacity_mah = vehicle.parameters.get("BATT_CAPACITY")
    if not capacity_mah or not vehicle.battery_v:
        return fleet.battery_j
    return min(fleet.battery_j, capacity_mah * 3.6 * cells(fleet, vehicle.battery_v) * _FULL_CELL_V)


def charge_j(fleet: Fleet, vehicle: Vehicle) -> float:
    """At rest only. After a power-up the autopilot's counter calls any pack full, so the voltage has a say."""
    full = full_j(fleet, vehicle)
    counted_j = full - (vehicle.used_j or 0)
    if not vehicle.battery_v:
        return counted_j
    cell_v = vehicle.battery_v / cells(fleet, vehicle.battery_v) + _SLACK_V
    share = float(np.interp(cell_v, _RESTING_V[fleet.battery_chemistry], np.linspace(0, 1, 11)))
    # The slack is for recognising a full pack. A used one gets no such benefit.
    resting = float(np.interp(cell_v - _SLACK_V, _RESTING_V[fleet.battery_chemistry], np.linspace(0, 1, 11)))
    return resting * full if share * full < counted_j - _AGREEMENT * full else counted_j
