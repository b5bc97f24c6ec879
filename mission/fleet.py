"""The drones, their depot, and what they can do."""

import re
from collections import Counter
from pathlib import Path
from typing import Any, Dict, Literal, Optional, Tuple

import msgspec
from msgspec import Meta, Struct
from typing_extensions import Annotated

from mission.errors import InputError
from mission.limits import MAX_DRONES, NAME_PATTERN, NAME_RULE, Duration, Name, Seconds
from mission.settings import convert, read_yaml

BUILT_IN_MODEL = "ssdlite-person"

Speed = Annotated[float, Meta(ge=0.1, le=100)]
Allowance = Annotated[float, Meta(ge=0, le=3600)]
Watts = Annotated[float, Meta(gt=0, le=1e6)]


class Depot(Struct, frozen=True, forbid_unknown_fields=True):
    lat: Annotated[float, Meta(ge=-90, le=90)]
    lon: Annotated[float, Meta(ge=-180, le=180)]


class Drone(Struct, frozen=True, forbid_unknown_fields=True):
    id: Name


class Power(Struct, frozen=True, forbid_unknown_fields=True):
    fly: Watts = 750.0
    hover: Watts = 700.0
    compute: Annotated[float, Meta(ge=0, le=1e6)] = 20.0


class ModelTiming(Struct, frozen=True, forbid_unknown_fields=True):
    """How long the drone takes to analyse one batch (the paper's rho), with this many tiles across a frame."""

    runtime_s: Duration
    tiles: Annotated[int, Meta(ge=1, le=8)] = 1


class FieldSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """What a real copter adds to the paper's model. The defaults fit ArduCopter 4.5.7 as it ships."""

    spinup_s: Allowance = 7.0  # Motors start, and the climb gathers and loses speed.
    climb_mps: Speed = 2.5
    descent_mps: Speed = 1.5
    accel_mps2: Speed = 2.5
    settle_s: Allowance = 4.0  # ArduCopter eases into and out of each leg.
    land_below_m: Allowance = 10.0
    land_mps: Speed = 0.5
    touchdown_s: Allowance = 5.0
    margin_s: Allowance = 5.0  # Arrive this long before a capture.
    save_s: Seconds = 2  # A batch's file is closed this long after its last frame.
    swap_s: Seconds = 120
    min_alt_m: Allowance = 2.0
    top_airspeed_mps: Speed = 10.0  # at a lean of 30 degrees


_DEFAULT_MODELS = {BUILT_IN_MODEL: ModelTiming(11), "ssd-mobilenet": ModelTiming(11), "fcn-resnet18": ModelTiming(98)}


class Fleet(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Identical drones. `batch_s` is the paper's beta; the default aircraft is the paper's."""

    depot: Depot
    drones: Annotated[Tuple[Drone, ...], Meta(min_length=1, max_length=MAX_DRONES)]
    flight_model: Literal["field", "paper"] = "field"
    timezone: Optional[str] = None
    horizon_s: Duration = 86_400
    batch_s: Duration = 60
    speed_mps: Speed = 4.0
    max_speed_mps: Speed = 6.0
    battery_j: Annotated[float, Meta(gt=0, le=1e10)] = 1_350_000.0
    battery_cells: Optional[Annotated[int, Meta(ge=1, le=32)]] = None
    battery_chemistry: Literal["lipo", "li-ion"] = "lipo"
    reserve: Annotated[float, Meta(ge=0, lt=1)] = 0.1
    power_w: Power = Power()
    models: Dict[Name, ModelTiming] = msgspec.field(default_factory=_DEFAULT_MODELS.copy)
    field: FieldSettings = FieldSettings()

    def __post_init__(self) -> None:
        name, count = Counter(self.drone_ids).most_common(1)[0]
        if count > 1:
            raise ValueError(f"drone {name} is listed twice")
        if self.max_speed_mps < self.speed_mps:
            raise ValueError("max_speed_mps is below speed_mps")

    @property
    def drone_ids(self) -> Tuple[str, ...]:
        return tuple(drone.id for drone in self.drones)

    @property
    def usable_j(self) -> float:
        return self.battery_j * (1 - self.reserve)

    def with_drones(self, count: int) -> "Fleet":
        """The first `count` drones, with numbered ones added where the list is shorter."""
        _check_count(count)
        numbered = (f"d{number}" for number in range(1, count + 1))
        names = list(dict.fromkeys([*self.drone_ids, *numbered]))[:count]
        return msgspec.structs.replace(self, drones=tuple(map(Drone, names)))


def read_fleet(path: Path) -> Fleet:
    settings = read_yaml(path)
    if "drones" in settings:
        try:
            settings["drones"] = _listed(settings["drones"])
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    if settings.get("flight_model") == "paper":
        settings = {"reserve": 0, "horizon_s": 14_400, **settings}
    # The default top speed must not forbid a cruise speed that the user has set.
    fleet = convert({"max_speed_mps": 100, **settings}, Fleet, path)
    top_mps = fleet.max_speed_mps if "max_speed_mps" in settings else max(6.0, fleet.speed_mps)
    models = {BUILT_IN_MODEL: _DEFAULT_MODELS[BUILT_IN_MODEL], **fleet.models}
    return msgspec.structs.replace(fleet, max_speed_mps=top_mps, models=models)


def _listed(drones: Any) -> Any:
    if isinstance(drones, str) and drones.strip().isdecimal():
        drones = int(drones)
    if isinstance(drones, int) and not isinstance(drones, bool):
        _check_count(drones)
        return [{"id": f"d{number}"} for number in range(1, drones + 1)]
    if not isinstance(drones, list):
        raise InputError("drones: expected a count or a list of names")
    return [drone if isinstance(drone, dict) else {"id": checked_name(str(drone))} for drone in drones]


def checked_name(name: str) -> str:
    if not re.match(NAME_PATTERN, name):
        raise InputError(f"{name!r} cannot be a name: use {NAME_RULE}")
    return name


def _check_count(count: int) -> None:
    if not 1 <= count <= MAX_DRONES:
        raise InputError(f"a fleet has 1 to {MAX_DRONES:,} drones, not {count:,}")
