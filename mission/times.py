"""Dates and times as users type them."""

from __future__ import annotations

import re
from datetime import datetime, timedelta, timezone, tzinfo

from mission.errors import InputError

_ISO = re.compile(r"(\d{4}-\d\d-\d\d)[T ]+(\d\d?:\d\d(?::\d\d)?)(?:\.0+)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?", re.I)


def zone_named(name: str | None) -> tzinfo | None:
    """None stands for this computer's zone."""
    if name is None:
        return None
    from zoneinfo import ZoneInfo  # Python 3.8 lacks it, and the drone never reads local times.

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"unknown timezone {name!r}; use a name such as Asia/Kolkata") from None


def parse_instant(text: str, zone: tzinfo | None) -> datetime:
    """An ISO date and time, in UTC. Without an offset it is read in `zone`. Raises ValueError."""
    match = _ISO.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{text!r} is not a date and time such as 2027-03-04 14:00")
    date, clock, offset = match.groups()
    try:
        local = datetime.fromisoformat(f"{date}T{clock if clock[2] == ':' else '0' + clock}")
        if offset:
            digits = "+0000" if offset[0].isalpha() else offset.replace(":", "").ljust(5, "0")
            zone = datetime.strptime(digits, "%z").tzinfo
        first, second = (local.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    except (ValueError, OverflowError, OSError):
        raise ValueError(f"{text!r} is not a real date and time") from None
    if first != second:
        raise ValueError(f"a clock change skips or repeats {text!r}; add its offset, such as +01:00")
    return datetime.fromtimestamp(first, timezone.utc)


def clock_text(seconds: float) -> str:
    """Mission time as h:mm:ss."""
    minutes, second = divmod(int(abs(seconds)), 60)
    return f"{'-' if seconds <= -1 else ''}{minutes // 60}:{minutes % 60:02}:{second:02}"


def parse_start(text: str, zone: tzinfo | None) -> datetime:
    """A date and time, `now`, or a delay from now such as +90 or +5m."""
    delay = re.fullmatch(r"\+(\d{1,6})([smh]?)", "+0" if text == "now" else text)
    if delay:
        seconds = int(delay[1]) * {"m": 60, "h": 3600}.get(delay[2], 1)
        return datetime.now(timezone.utc).replace(microsecond=0) + timedelta(seconds=seconds)
    try:
        return parse_instant(text, zone)
    except ValueError as error:
        raise InputError(f"--start: {error}, or a delay such as +5m") from None
