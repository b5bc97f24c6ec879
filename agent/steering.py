"""Keeping the autopilot on time: trim the speed, renew each hold, and release it on the second."""

from __future__ import annotations

import math

from agent import visits
from agent.itinerary import lease_s, leg_item
from agent.state import Turn
from flight.commands import GoTo, SetSpeed
from mission.activity import Activity

_SPIN_UP_S = 3.0  # Until then the running item may still be the last trip's.
_SPEED_STEP_MPS = 0.25
_PAUSE_S = 1.0


def steer(turn: Turn) -> None:
    progress, item, reply = turn.progress, turn.vehicle.item, turn.seen.reply
    if reply and reply.error and isinstance(reply.command, SetSpeed):
        turn.run.speed_mps = None
    elif reply and reply.error:
        turn.run.renewed_s = -math.inf
    if item is None or item < leg_item(0) or turn.now_s < (progress.launched_s or 0) + _SPIN_UP_S:
        return
    leg = leg_item(progress.visit - progress.first_visit)
    homebound = progress.visit == len(turn.route)
    if item > leg + 1 and not homebound:
        # Turning back would cost energy that nobody planned.
        visits.miss(turn, "the hold ran out while the agent could not renew it")
    elif item < leg:
        # A release is urgent, so it waits for no pause but its own.
        if not turn.seen.busy and (turn.run.released != leg or turn.may_command):
            turn.run.released = leg
            turn.command(GoTo(leg), pause_s=_PAUSE_S)
    elif not turn.may_command:
        return
    elif item == leg:
        cruise_mps = turn.plan.fleet.speed_mps
        _set_speed(turn, cruise_mps if homebound else _needed_mps(turn, turn.route[progress.visit]))
    elif not homebound:
        _renew(turn, turn.route[progress.visit], item)


def _needed_mps(turn: Turn, activity: Activity) -> float:
    fleet, offset = turn.plan.fleet, visits.offset_m(turn, activity)
    if offset is None:
        return turn.run.speed_mps or fleet.speed_mps
    distance_m = math.hypot(*offset[:2])
    # Braking and half the margin come off the time that is left. The other half absorbs small delays.
    spare_s = fleet.speed_mps / fleet.field.accel_mps2 / 2 + (fleet.field.settle_s + fleet.field.margin_s) / 2
    if distance_m < spare_s * fleet.speed_mps:  # It is already braking.
        return turn.run.speed_mps or fleet.speed_mps
    needed_mps = distance_m / max(activity.start_s - turn.now_s - spare_s, 0.1)
    stepped_mps = math.ceil(needed_mps / _SPEED_STEP_MPS) * _SPEED_STEP_MPS
    return fleet.speed_mps if needed_mps <= fleet.speed_mps else min(stepped_mps, fleet.max_speed_mps)


def _set_speed(turn: Turn, speed_mps: float) -> None:
    if speed_mps != turn.run.speed_mps:
        turn.run.speed_mps = speed_mps
        turn.command(SetSpeed(speed_mps), pause_s=_PAUSE_S)


def _renew(turn: Turn, activity: Activity, item: int) -> None:
    run, lease = turn.run, lease_s(activity)
    if turn.now_s >= run.renewed_s + lease / 3 and run.renewed_s + lease < activity.end_s + 2:
        run.renewed_s = turn.now_s
        turn.command(GoTo(item))
