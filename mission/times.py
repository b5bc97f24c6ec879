"""Dates and times as users type them."""

from __future__ import annotations

import re
from datetime import datetime, timezone, tzinfo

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
