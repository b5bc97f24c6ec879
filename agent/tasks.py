"""What passes between the flight loop and its workers. It imports little, to keep the workers small."""

from __future__ import annotations

from typing import NamedTuple


class Film(NamedTuple):
    mission: str
    activity: str
    start_utc_s: float
    duration_s: int
    batch_s: int


class StopFilming(NamedTuple):
    activity: str


class Tick(NamedTuple):
    """The mission's time, with the monotonic clock's reading at that moment."""

    utc_s: float
    monotonic_s: float


class CameraState(NamedTuple):
    """Sent every second, so that its absence shows a hang."""

    fault: str | None


class Load(NamedTuple):
    model: str


class Loaded(NamedTuple):
    model: str
    fault: str | None
    provider: str = ""


class Analyse(NamedTuple):
    mission: str
    activity: str
    batch: int
    file: str
    model: str
