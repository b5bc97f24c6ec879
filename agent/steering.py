"""Keeping the autopilot on time: trim the speed, renew each hold, and release it on the second."""

from __future__ import annotations

import math

from agent import visits
from agent.itinerary import FIRST_LEG, PAUSE_LEASE_S, Layout, lease_s
from agent.state import Turn
from flight.commands import GoTo, SetSpeed
from mission.activity import Activity

_SPIN_UP_S = 3.0  # Until then the running item may still be the last trip's.
_SPEED_STEP_MPS = 0.25
_PAUSE_S = 1.0


def steer(turn: Turn) -> None:
    progress, item, reply = turn.progress, turn.vehicle.item, turn.seen.reply
    layout = Layout(progress.last_visit - progress.first_visit)
    if reply and reply.error and isinstance(reply.command, SetSpeed):
        turn.run.speed_mps = None
    elif reply and reply.error:
        turn.run.renewed_s = -math.inf
    if item is None or turn.now_s < (progress.launched_s or 0) + _SPIN_UP_S:
        return
    if progress.landing_here:
        if item != layout.land_here:
            _send_to(turn, layout.land_here)
    elif item < FIRST_LEG:
        return  # It finishes its climb before it goes anywhere.
    elif not progress.paused:
        _follow(turn, layout, item)
    elif item != layout.pause:
        _send_to(turn, layout.pause)
    else:
        _renew(turn, item, PAUSE_LEASE_S, math.inf)


def _follow(turn: Turn, layout: Layout, item: int) -> None:
    progress, fleet = turn.progress, turn.plan.fleet
    leg, homebound = layout.leg(progress.visit - progress.first_visit), progress.visit >= progress.last_visit
    if item == layout.pause:
        over_the_pad = turn.place is not None and math.dist(turn.place[:2], progress.pad) < visits.HOLD_RADIUS_M
        _send_to(turn, leg + (homebound and over_the_pad))
    elif item < leg:
        _send_to(turn, leg)
    elif homebound:
        if item in (leg, layout.pause + 1):
            _set_speed(turn, fleet.max_speed_mps if turn.run.hurrying else fleet.speed_mps)
    elif item > leg + 1:
        # Turning back would cost energy that nobody planned.
        visits.miss(turn, "the hold ran out while the agent could not renew it")
    elif item == leg:
        _set_speed(turn, _needed_mps(turn, turn.route[progress.visit]))
    else:
        activity = turn.route[progress.visit]
        _renew(turn, item, lease_s(activity), activity.end_s + 2)


def _send_to(turn: Turn, item: int) -> None:
    # A release is urgent, so it waits for no pause but its own.
    if not turn.seen.busy and (turn.run.released != item or turn.may_command):
        turn.run.released, turn.run.renewed_s = item, -math.inf
        turn.command(GoTo(item), pause_s=_PAUSE_S)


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
    if speed_mps != turn.run.speed_mps and turn.may_command:
        turn.run.speed_mps = speed_mps
        turn.command(SetSpeed(speed_mps), pause_s=_PAUSE_S)


def _renew(turn: Turn, item: int, lease: float, until_s: float) -> None:
    run = turn.run
    if turn.may_command and turn.now_s >= run.renewed_s + lease / 3 and run.renewed_s + lease < until_s:
        run.renewed_s = turn.now_s
        turn.command(GoTo(item))
