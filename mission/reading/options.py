"""What an activities file leaves unsaid."""

from typing import Literal, Optional

from msgspec import Struct


class ReadOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """`at`, `duration`, `alt` and `model` fill empty cells, and are written as cells are."""

    date: Optional[str] = None  # for times of day
    timezone: Optional[str] = None
    date_order: Optional[Literal["dmy", "mdy"]] = None
    encoding: Optional[str] = None
    sheet: Optional[str] = None
    at: Optional[str] = None
    stagger: Optional[str] = None  # Each place with no start begins this long after the last.
    duration: Optional[str] = None
    alt: Optional[str] = None
    model: Optional[str] = None
    id_prefix: str = "a"  # before the row's number, where it has no id
