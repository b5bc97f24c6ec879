"""Rows and named cells from a CSV file, as spreadsheets save it."""

from __future__ import annotations

import csv
import io
import itertools
import logging
import re
from pathlib import Path
from typing import Mapping, NamedTuple

from mission.errors import InputError
from mission.files import read_text
from mission.settings import suggestion

log = logging.getLogger(__name__)

_HEADER_WITHIN_ROWS = 20


class Row(NamedTuple):
    line: int
    cells: dict[str, str]
    overflows: bool  # It has values where the header has no name.


class Table(NamedTuple):
    columns: list[str]
    rows: list[Row]
    decimal_comma: bool  # A comma inside a number can only be a decimal point.


def read_table(path: Path, spellings: Mapping[str, str], max_rows: int) -> Table:
    """`spellings` maps each accepted heading to its column. The header is the row that has most of them."""
    text = read_text(path)
    try:
        delimiter, position = _find_header(text, spellings)
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        header = [_heading(cell) for cell in next(itertools.islice(reader, position, None), [])]
        columns = _columns(path, header, spellings)
        rows: list[Row] = []
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if not any(cells):
                continue
            if len(rows) == max_rows:
                raise InputError(f"{path} has more rows than the limit of {max_rows:,}")
            named = {column: cell for column, cell in zip(columns, cells) if column and cell}
            rows.append(Row(reader.line_num, named, any(cells[len(header) :])))
    except csv.Error as error:
        raise InputError(f"{path} is not CSV: {error}") from None
    return Table([column for column in columns if column], rows, decimal_comma=delimiter == ";")


def _heading(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def _find_header(text: str, spellings: Mapping[str, str]) -> tuple[str, int]:
    best = (0, ",", 0)
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        for position, cells in enumerate(itertools.islice(reader, _HEADER_WITHIN_ROWS)):
            known = sum(_heading(cell) in spellings for cell in cells)
            if known > best[0]:
                best = (known, delimiter, position)
    return best[1:]


def _columns(path: Path, header: list[str], spellings: Mapping[str, str]) -> list[str | None]:
    columns = [spellings.get(heading) for heading in header]
    if not any(columns):
        raise InputError(f"{path} has no header row that names its columns")
    for heading, column in zip(header, columns):
        if column and columns.count(column) > 1:
            raise InputError(f"{path} has two columns for {column}")
        if heading and not column:
            log.warning("%s: ignoring the column %r%s", path, heading, suggestion(heading, list(spellings)))
    return columns
