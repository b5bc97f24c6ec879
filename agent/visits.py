"""Judging each visit: captured from first second to last, or missed and why."""

from __future__ import annotations

import math

from agent.forecast import Forecast
from agent.state import Turn
from agent.tasks import Film, StopFilming
from mission.activity import Activity, Place
from mission.events import CaptureHeld, CaptureStarted, VisitMissed

HOLD_RADIUS_M = 3.0
_WIND_DOUBT_MPS = 1.5  # No visit is given up on an estimate of the wind that could be this far out.


def watch(turn: Turn) -> None:
    if not turn.run.filming:
        # The recorder cuts on the mission's clock, so it hears of every capture in advance.
        turn.run.filming = True
        for activity in turn.route[turn.progress.visit : turn.progress.last_visit]:
            start_utc_s = turn.mission.start_utc_s + activity.start_s
            turn.actions.append(
                Film(
                    turn.mission.id,
                    activity.id,
                    start_utc_s,
                    activity.duration_s,
                    turn.plan.fleet.batch_s,
                    turn.global_place(activity),
                )
            )
    while turn.progress.visit < len(turn.route):
        visit = turn.progress.visit
        _judge(turn, turn.route[visit])
        if turn.progress.visit == visit:
            return


def offset_m(turn: Turn, activity: Activity) -> Place | None:
    """From the drone to the activity."""
    here = turn.place
    return here and (activity.x_m - here[0], activity.y_m - here[1], activity.z_m - here[2])


def miss(turn: Turn, reason: str) -> None:
    activity = turn.route[turn.progress.visit]
    turn.report(VisitMissed(activity.id, reason))
    turn.actions.append(StopFilming(activity.id))
    turn.progress.missed += (activity.id,)
    _next(turn)


def miss_the_rest(turn: Turn, reason: str) -> None:
    turn.progress.recalled = True
    while turn.progress.visit < len(turn.route):
        miss(turn, reason)


def _judge(turn: Turn, activity: Activity) -> None:
    run, progress, offset = turn.run, turn.progress, offset_m(turn, activity)
    error_m = math.hypot(*offset) if offset else math.inf
    watched_from_start = run.in_place_since_s is not None and run.in_place_since_s <= activity.start_s
    if error_m > HOLD_RADIUS_M:
        run.in_place_since_s = None
    elif run.in_place_since_s is None:
        run.in_place_since_s = turn.now_s

    if progress.visit >= progress.last_visit:
        miss(turn, f"the trip was shortened, because the battery held only {progress.charge_j / 1000:,.0f} kJ")
    elif turn.now_s < activity.start_s:
        if offset and _quickest_s(turn, offset) > activity.start_s - turn.now_s:
            miss(turn, "it could not be reached in time, even at top speed")
    elif offset is None:
        miss(turn, "the drone's position was unknown")
    elif error_m > HOLD_RADIUS_M:
        moment = "during" if progress.capturing else "at the start of"
        miss(turn, f"the drone was {error_m:.1f} m from its place {moment} the capture")
    elif not watched_from_start:
        miss(turn, "the agent restarted during the capture" if progress.capturing else "the drone arrived too late")
    else:
        if not progress.capturing:
            progress.capturing = True
            if turn.vehicle.heading_deg is not None:
                progress.headings += ((activity.id, turn.vehicle.heading_deg),)
            turn.report(CaptureStarted(activity.id))
        progress.worst_error_m = max(progress.worst_error_m, round(error_m, 2))
        # The last word needs a position from the end itself, not one from before a gap in the link.
        if turn.now_s - turn.vehicle.position_age_s >= activity.end_s:
            turn.report(CaptureHeld(activity.id, progress.worst_error_m))
            _next(turn)


def _next(turn: Turn) -> None:
    progress, run, route = turn.progress, turn.run, turn.route
    progress.visit += 1
    progress.capturing, progress.worst_error_m, run.renewed_s = False, 0.0, -math.inf
    # Captures may follow one another at one place, with no second between them.
    if progress.visit == len(route) or route[progress.visit].place != route[progress.visit - 1].place:
        run.in_place_since_s = None


def _quickest_s(turn: Turn, offset: Place) -> float:
    fleet = turn.plan.fleet
    top_mps = min(fleet.max_speed_mps, Forecast(fleet, turn.run.conditions).top_mps(offset) + _WIND_DOUBT_MPS)
    level_s = (math.hypot(*offset[:2]) - HOLD_RADIUS_M) / top_mps
    vertical_mps = fleet.field.climb_mps if offset[2] > 0 else fleet.field.descent_mps
    return max(level_s, (abs(offset[2]) - HOLD_RADIUS_M) / vertical_mps)
