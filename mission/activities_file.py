"""The activities CSV."""

from __future__ import annotations

import csv
import io
import logging
import math
import re
from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from typing import Iterable, NamedTuple

import msgspec

from mission.activity import Activity, Place
from mission.errors import InputError
from mission.files import write_whole
from mission.fleet import Fleet
from mission.flight_model import FlightModel
from mission.geo import to_local
from mission.limits import MAX_ACTIVITIES, MAX_DISTANCE_M, MAX_HORIZON_S, MAX_TIME_S, MAX_UTILITY
from mission.plan import misfit
from mission.settings import explain
from mission.table import Row, Table, read_table
from mission.times import parse_instant, zone_named

log = logging.getLogger(__name__)

_COLUMNS = (
    *("id", "x", "y", "z", "lat", "lon", "alt", "start", "duration", "end", "model", "deadline"),
    *("utility_capture", "utility_onboard", "utility_ontime", "alert"),
)
_SPELLINGS = {
    **{column: column for column in _COLUMNS},
    **{f"{column}_m": column for column in ("x", "y", "z", "alt")},
    **{f"{column}_s": column for column in ("start", "duration", "end", "deadline")},
    **{"latitude": "lat", "longitude": "lon", "lng": "lon", "altitude": "alt"},
}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.I)
_ERRORS_SHOWN = 20


class Activities(NamedTuple):
    activities: tuple[Activity, ...]
    start: datetime | None  # Second 0, where it was given or the file has dates.


def read_activities(path: Path, fleet: Fleet, start: datetime | None = None) -> Activities:
    """Raises one InputError with a line for each bad row."""
    table = read_table(path, _SPELLINGS, MAX_ACTIVITIES)
    _require_columns(path, table)
    zone = zone_named(fleet.timezone)
    rows = [_Cells(row, table, fleet, zone) for row in table.rows]
    start = start or _implied_start(path, rows, fleet)
    activities, errors = [], []
    lines: dict[str, int] = {}
    for number, cells in enumerate(rows, 1):
        try:
            activity = cells.activity(f"a{number}", start)
            if lines.setdefault(activity.id, cells.row.line) != cells.row.line:
                raise ValueError(f"the id {activity.id!r} is already used on line {lines[activity.id]}")
        except ValueError as error:
            errors.append(f"{path}, line {cells.row.line}: {error}")
            continue
        if activity.deadline_s is not None and activity.deadline_s <= activity.start_s:
            log.warning("%s, line %d: the deadline passes before the capture starts", path, cells.row.line)
        activities.append(activity)
    if len(errors) > _ERRORS_SHOWN:
        errors[_ERRORS_SHOWN:] = [f"and {len(errors) - _ERRORS_SHOWN} more bad rows"]
    if errors:
        raise InputError("\n".join(errors))
    return Activities(tuple(activities), start)


def write_activities(activities: Iterable[Activity], path: Path) -> None:
    """For generated activities only: ids are not escaped for spreadsheets, and alerts are left out."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(re.sub("_[ms]$", "", name) for name in Activity.__struct_fields__[:-1])
    table.writerows(msgspec.structs.astuple(activity)[:-1] for activity in activities)
    write_whole(path, text.getvalue().encode())


def _require_columns(path: Path, table: Table) -> None:
    have = set(table.columns)
    for choices in (["x,y", "lat,lon"], ["z", "alt"], ["start"], ["duration", "end"]):
        if not any(have.issuperset(choice.split(",")) for choice in choices):
            raise InputError(f"{path} has no column for {' or '.join(choices)}")
    if not table.rows:
        raise InputError(f"{path} has no activities")


def _implied_start(path: Path, rows: list[_Cells], fleet: Fleet) -> datetime | None:
    """With dates in the file, second 0 is the whole minute before the earliest take-off."""
    endurance_s = fleet.usable_j / fleet.power_w.fly
    takeoffs, counted = [], None
    for cells in rows:
        try:
            start = cells.time("start")
            if isinstance(start, datetime):
                outbound_s = min(float(FlightModel(fleet).outbound_s(cells.place())), endurance_s)
                takeoffs.append(start - timedelta(seconds=outbound_s))
            else:
                counted = cells.row.line
        except (ValueError, OverflowError):
            continue  # Reported with the other bad rows.
    if takeoffs and counted:
        raise InputError(f"{path}, line {counted}: seconds among dates; give --start to say when second 0 is")
    return min(takeoffs).replace(second=0, microsecond=0) if takeoffs else None


class _Cells:
    """One row's values. Each method raises a ValueError that names the column."""

    def __init__(self, row: Row, table: Table, fleet: Fleet, zone: tzinfo | None) -> None:
        self.row = row
        self._decimal_comma = table.decimal_comma
        self._fleet = fleet
        self._zone = zone

    def activity(self, default_id: str, start: datetime | None) -> Activity:
        cells = self.row.cells
        if self.row.overflows:
            raise ValueError("the row has more values than the header has columns")
        if re.fullmatch(r"(grand |sub)?totals?:?|sum:?", cells.get("id", ""), re.I):
            raise ValueError("this looks like a row of totals; delete it, or give it another id")
        x_m, y_m, z_m = self.place()
        start_s = self._seconds("start", start)
        analysed, due = "model" in cells, "deadline" in cells
        activity = Activity(
            id=cells.get("id", default_id),
            x_m=x_m,
            y_m=y_m,
            z_m=z_m,
            start_s=start_s,
            duration_s=self._duration_s(start_s, start),
            model=cells.get("model"),
            deadline_s=self._seconds("deadline", start) if due else None,
            utility_capture=self._utility("utility_capture", 1),
            utility_onboard=self._utility("utility_onboard", analysed),
            utility_ontime=self._utility("utility_ontime", analysed and due),
            alert=cells.get("alert"),
        )
        problem = misfit(activity, self._fleet)
        if problem:
            raise ValueError(problem)
        try:  # Only decoding applies the struct's own limits.
            return msgspec.convert(msgspec.to_builtins(activity), Activity)
        except msgspec.ValidationError as error:
            raise ValueError(explain(error, Activity)) from None

    def place(self) -> Place:
        cells = self.row.cells
        if cells.keys() & {"x", "y"} and cells.keys() & {"lat", "lon"}:
            raise ValueError("give x,y or lat,lon, not both")
        if "z" in cells and "alt" in cells:
            raise ValueError("give z or alt, not both")
        if cells.keys() & {"lat", "lon"}:
            lat, lon = self._number("lat", -90, 90), self._number("lon", -180, 180)
            x_m, y_m = to_local(self._fleet.depot, lat, lon)
            if not math.hypot(x_m, y_m) <= MAX_DISTANCE_M:
                raise ValueError(f"lat,lon is {math.hypot(x_m, y_m) / 1000:,.0f} km from the depot; are they swapped?")
            return round(x_m, 3), round(y_m, 3), self._metres("z" if "z" in cells else "alt")
        return self._metres("x"), self._metres("y"), self._metres("alt" if "alt" in cells else "z")

    def time(self, column: str) -> int | datetime:
        text = self._text(column)
        if _NUMBER.fullmatch(text.replace(",", ".")):
            return self._whole(column, -MAX_TIME_S, MAX_TIME_S)
        try:
            return parse_instant(text, self._zone)
        except ValueError as error:
            raise ValueError(f"{column}: {str(error).replace('is not a date', 'is not seconds, or a date')}") from None

    def _seconds(self, column: str, start: datetime | None) -> int:
        time = self.time(column)
        if isinstance(time, int):
            return time
        if start is None:
            raise ValueError(f"{column}: a date among seconds; give --start to say when second 0 is")
        return round((time - start).total_seconds())

    def _duration_s(self, start_s: int, start: datetime | None) -> int:
        if "end" not in self.row.cells:
            return self._whole("duration", 1, MAX_HORIZON_S)
        duration_s = self._seconds("end", start) - start_s
        if duration_s <= 0:
            raise ValueError("end is not after start")
        if "duration" in self.row.cells and self._whole("duration", 1, MAX_HORIZON_S) != duration_s:
            raise ValueError(f"duration disagrees with end, which is {duration_s} s after start")
        return duration_s

    def _utility(self, column: str, default: float) -> float:
        return self._number(column, 0, MAX_UTILITY) if column in self.row.cells else float(default)

    def _metres(self, column: str) -> float:
        return self._number(column, -MAX_DISTANCE_M, MAX_DISTANCE_M)

    def _whole(self, column: str, low: int, high: int) -> int:
        value = self._number(column, low, high)
        if not value.is_integer():
            raise ValueError(f"{column}: {self._text(column)} is not a whole number of seconds")
        return int(value)

    def _number(self, column: str, low: float, high: float) -> float:
        text = self._text(column)
        digits = text.replace("\N{MINUS SIGN}", "-")
        if self._decimal_comma:
            if re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d{3}", digits):
                raise ValueError(f"{column}: the point in {text} could mark thousands; remove it, or use a comma")
            digits = digits.replace(",", ".")
        if not _NUMBER.fullmatch(digits):
            raise ValueError(f"{column}: {text!r} is not a number")
        if not low <= float(digits) <= high:
            raise ValueError(f"{column}: {text} is not between {low:,} and {high:,}")
        return float(digits)

    def _text(self, column: str) -> str:
        if column not in self.row.cells:
            raise ValueError(f"{column} is empty")
        return self.row.cells[column]
