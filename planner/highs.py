"""HiGHS, set up to be repeatable and to stop when the search does."""

from __future__ import annotations

from typing import Any

import highspy

from planner.search import Search


def new_highs(search: Search, **options: float | bool | str) -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, **options}.items():
        highs.setOptionValue(name, value)

    def interrupt(event: Any) -> None:
        if search.stop[0]:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(interrupt)
    return highs


def is_optimal(highs: Any) -> bool:
    return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def is_infeasible(highs: Any) -> bool:
    return bool(highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible)
