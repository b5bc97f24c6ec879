"""Runs a solver against the clock, and returns its best plan whenever it stops."""

from __future__ import annotations

import importlib
import math
import threading
import time
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple

from mission.activity import Activity
from mission.check import check
from mission.errors import InputError
from mission.fleet import Fleet
from mission.plan import Plan
from planner.assemble import assemble
from planner.problem import Problem
from planner.search import Search, Stopped

SOLVERS = {"opt": "planner.opt", "vrc": "planner.paper.vrc", "jsc": "planner.paper.jsc", "milp": "planner.paper.milp"}
DEFAULT_TIME_LIMIT_S = 50.0

_POLL_S = 0.1
_UNWIND_S = 0.1
_FINISHING_S, _FINISHING_S_PER_ACTIVITY = 0.5, 0.0003  # kept back to check the plan and write it


class Progress(NamedTuple):
    elapsed_s: float
    utility: float
    bound: float | None
    compiling: bool  # The first run compiles the hot loops, and that time is not counted.


def solve(
    activities: Sequence[Activity],
    fleet: Fleet,
    *,
    solver: str = "opt",
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    start: datetime | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Ctrl-C ends the search as the time limit does."""
    began_s = time.monotonic()
    if solver not in SOLVERS:
        raise InputError(f"unknown solver {solver!r}; choose from {', '.join(SOLVERS)}")
    if not time_limit_s > 0:
        raise InputError("the time limit must be above 0 s")
    try:
        blank = Plan(solver=solver, utility=0, start=start, trips=(), activities=tuple(activities), fleet=fleet)
    except ValueError as error:
        raise InputError(str(error)) from None
    problem, search = Problem(activities, fleet), Search()
    if solver in ("opt", "milp"):
        search.proved(float(problem.full_utility.sum()))
    finishing_s = min(_FINISHING_S + _FINISHING_S_PER_ACTIVITY * len(activities), time_limit_s / 4)
    _supervise(_Run(solver, problem, search), began_s, time_limit_s - finishing_s, on_progress)
    plan = assemble(blank, problem, search.drafts(), search.bound)
    broken = check(plan)
    if broken:
        raise AssertionError(f"{solver} made a plan that fails its check: {broken[0]}")
    return plan


class _Run(threading.Thread):
    def __init__(self, solver: str, problem: Problem, search: Search) -> None:
        super().__init__(name="solver", daemon=True)
        self._solver, self._problem, self.search = solver, problem, search
        self.failure: Exception | None = None
        self.done = threading.Event()

    def run(self) -> None:
        try:
            # Imported here, so that a solver's libraries load on its own time.
            importlib.import_module(SOLVERS[self._solver]).solve(self._problem, self.search)
        except Stopped:
            pass
        except Exception as error:
            self.failure = error
        finally:
            self.done.set()


def _supervise(run: _Run, began_s: float, limit_s: float, on_progress: Callable[[Progress], None] | None) -> None:
    search, elapsed_s, polled_s = run.search, 0.0, began_s
    try:
        run.start()
        while not run.done.wait(max(min(_POLL_S, limit_s - elapsed_s), 0)):
            now_s = time.monotonic()
            elapsed_s += 0 if search.compiling else now_s - polled_s
            polled_s = now_s
            if elapsed_s >= limit_s:
                break
            if on_progress:
                bound = search.bound if math.isfinite(search.bound) else None
                on_progress(Progress(elapsed_s, search.utility, bound, search.compiling))
    except KeyboardInterrupt:
        pass
    finally:
        search.stop[0] = True
    run.done.wait(_UNWIND_S)
    if run.failure:
        raise run.failure
