"""Latitude and longitude to and from metres east and north of the depot."""

from __future__ import annotations

import pymap3d

from mission.fleet import Depot


def to_local(depot: Depot, lat: float, lon: float) -> tuple[float, float]:
    east, north, up = pymap3d.geodetic2enu(lat, lon, 0, depot.lat, depot.lon, 0)
    flat = (east**2 + north**2) ** 0.5
    # Projected on the depot's horizon, the far side of the Earth would seem near.
    stretch = (flat**2 + up**2) ** 0.5 / flat if flat > 1 else 1.0
    return float(east * stretch), float(north * stretch)


def to_global(depot: Depot, x_m: float, y_m: float) -> tuple[float, float]:
    lat, lon, _ = pymap3d.enu2geodetic(x_m, y_m, 0, depot.lat, depot.lon, 0)
    return float(lat), float(lon)
