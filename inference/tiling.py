"""Overlapping windows on a frame. People seen from 50 m vanish when all of it is shrunk to 300 by 300."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_OVERLAP = 0.2


class Window(NamedTuple):
    """In fractions of the frame."""

    left: float
    top: float
    width: float
    height: float


def windows(across: int, aspect: float) -> list[Window]:
    """About square, row by row. `aspect` is the frame's width over its height."""
    columns, rows = (_spans(count) for count in (across, max(1, round(across / aspect))))
    return [Window(left, top, width, height) for top, height in rows for left, width in columns]


def _spans(count: int) -> list[tuple[float, float]]:
    size = 1 / (count - (count - 1) * _OVERLAP)
    return [(start, size) for start in np.linspace(0, 1 - size, count).tolist()]
