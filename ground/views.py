"""What the station and its operator say to each other."""

from typing import Dict, Literal, Optional, Tuple

from msgspec import Struct

from mission.errors import InputError
from mission.events import Event, Telemetry
from mission.exchange import CommandName, Sha256
from mission.limits import Name
from mission.plan import Instant, Plan


class Unknown(InputError):
    """There is no such mission or drone."""


class Upload(Struct, frozen=True):
    start: Instant
    plan: Plan
    model_hashes: Dict[str, Sha256] = {}  # of models that have been sent to the station


class Verdict(Struct, frozen=True):
    """`reason` is why the drone refused, or what its answer is waiting for."""

    drone: str
    answer: Literal["accepted", "refused", "pending"]
    reason: str = ""


class MissionStatus(Struct, frozen=True):
    id: str
    start: Instant
    released: bool
    verdicts: Tuple[Verdict, ...]


class DroneStatus(Struct, frozen=True):
    id: str
    heard_ago_s: Optional[float]
    mission: Optional[str]
    telemetry: Optional[Telemetry]
    swap_trip: Optional[int]  # the trip for which a battery swap awaits confirmation


class Order(Struct, frozen=True, forbid_unknown_fields=True):
    command: CommandName
    drone: Optional[Name] = None  # or else the whole fleet


class InstructionStatus(Struct, frozen=True):
    id: str
    drone: str
    command: CommandName
    state: Literal["pending", "obeyed", "refused", "expired"]
    refusal: Optional[str] = None


class Record(Struct, frozen=True):
    """An event as the station keeps it. Numbers rise in order of arrival."""

    number: int
    drone: str
    event: Event


class Token(Struct, frozen=True):
    token: str
