"""How long legs take and what they cost. Solvers, the checker and the agent all ask here.

Places are arrays whose last axis is east, north and up, so one call can time many legs.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from mission.activity import Activity
from mission.fleet import Fleet

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

DEPOT = (0.0, 0.0, 0.0)


class FlightModel:
    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self._paper = fleet.flight_model == "paper"
        self.swap_s = 0 if self._paper else fleet.field.swap_s
        self.save_s = 0 if self._paper else fleet.field.save_s
        self.min_alt_m = -math.inf if self._paper else fleet.field.min_alt_m

    def outbound_s(self, place: ArrayLike) -> NDArray[np.int64]:
        """From the take-off command until the drone is ready to film."""
        if self._paper:
            return self._straight_s(DEPOT, place)
        field, place = self.fleet.field, np.asarray(place, dtype=float)
        climb_s = field.spinup_s + place[..., 2] / field.climb_mps
        return _whole(climb_s + self.move_s(place * (1, 1, 0)) + field.margin_s)

    def leg_s(self, origin: ArrayLike, place: ArrayLike) -> NDArray[np.int64]:
        if self._paper:
            return self._straight_s(origin, place)
        move_s = self.move_s(np.subtract(place, origin))
        return _whole(np.where(move_s > 0, move_s + self.fleet.field.margin_s, 0))

    def homebound_s(self, place: ArrayLike) -> NDArray[np.int64]:
        """From the end of a capture until the motors stop."""
        if self._paper:
            return self._straight_s(place, DEPOT)
        place = np.asarray(place, dtype=float)
        return _whole(self.move_s(place * (1, 1, 0)) + self.landing_s(place[..., 2]))

    def landing_s(self, alt_m: ArrayLike) -> NDArray[np.float64]:
        """A real copter's descent, until its motors stop."""
        field = self.fleet.field
        slow_m = np.minimum(alt_m, field.land_below_m)
        fast_s = np.subtract(alt_m, slow_m) / field.descent_mps
        return np.asarray(fast_s + slow_m / field.land_mps + field.touchdown_s)

    def move_s(self, offset_m: ArrayLike, speed_mps: float | None = None) -> NDArray[np.float64]:
        """A real copter's straight move from rest to rest, without margin."""
        field, offset_m = self.fleet.field, np.asarray(offset_m, dtype=float)
        speed_mps = speed_mps or self.fleet.speed_mps
        up_m = offset_m[..., 2]
        level_s = np.hypot(offset_m[..., 0], offset_m[..., 1]) / speed_mps
        steady_s = np.maximum(level_s, np.maximum(up_m / field.climb_mps, -up_m / field.descent_mps))
        return np.where(steady_s > 0, steady_s + speed_mps / field.accel_mps2 + field.settle_s, 0.0)

    def ready_s(self, activity: Activity, batch: int) -> int:
        """The first second at which a batch can be analysed."""
        return activity.batch_end_s(batch, self.fleet.batch_s) + self.save_s

    def runtime_s(self, activity: Activity) -> int:
        return self.fleet.models[activity.model].runtime_s if activity.model else 0

    def _straight_s(self, origin: ArrayLike, place: ArrayLike) -> NDArray[np.int64]:
        distance_m = np.sqrt(np.square(np.subtract(place, origin)).sum(axis=-1))
        return _whole(distance_m / self.fleet.speed_mps)


def _whole(seconds: ArrayLike) -> NDArray[np.int64]:
    # The slack keeps a rounding error from adding a second on one processor and not on another.
    return np.asarray(np.ceil(np.subtract(seconds, 1e-11)), dtype=np.int64)
