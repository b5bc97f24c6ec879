"""On the pad: the battery swap, the route's upload, arming and the take-off."""

from __future__ import annotations

import msgspec
import numpy as np

from agent import battery, fencing, preflight, visits
from agent.finding import first_failure
from agent.state import Phase, Turn
from flight.commands import Arm, LoadFence, LoadRoute, ResetBattery, SetMode, StartRoute
from mission.accounts import EnergyCurve, courses, portion
from mission.events import Problem, SwapDone, SwapNeeded, TookOff
from mission.flight_model import FlightModel
from mission.plan import Plan, Trip
from mission.traffic import clear_to_leave

LOAD_AHEAD_S = 20.0
_ARM_AHEAD_S = 2.0
_MOST_FAILURES = 3
_RETRY_S = 3.0
_LAUNCH_TIMEOUT_S = 20.0  # ArduCopter disarms after 10 s on the ground.
_IDLE_DRAW = 0.02  # the share of the battery that waiting on the pad may take from the reserve


def await_swap(turn: Turn) -> None:
    state, reply = turn.state, turn.seen.reply
    if reply and isinstance(reply.command, ResetBattery):
        if reply.error:
            _fail(turn, reply.error)
            return
        state.phase, state.battery_used, state.swap_ticket = Phase.WAITING, False, None
        turn.run.swapped_s = turn.now_s
        turn.report(SwapDone(turn.trip_number))
    elif not _drop_expired(turn):
        turn.run.note = f"swap the battery for trip {turn.trip_number}, then confirm it"
        if turn.seen.orders.swapped == state.swap_ticket and turn.vehicle.armed is False and turn.may_command:
            turn.command(ResetBattery())


def await_takeoff(turn: Turn) -> None:
    run, progress, reply = turn.run, turn.progress, turn.seen.reply
    # The checks are the loop's dearest work, and until the route is loaded once a second is enough.
    if not (reply or run.loaded) and turn.now_s < run.checked_s + 1:
        return
    run.checked_s = turn.now_s
    if _drop_expired(turn):
        return
    if reply and reply.error:
        _fail(turn, reply.error)
        return
    if turn.state.battery_used:
        _ask_for_swap(turn)
        return
    if not _fence_in_place(turn):
        return
    if reply and isinstance(reply.command, LoadRoute):
        run.loaded = progress.first_visit == progress.visit
    run.note = _obstacle(turn) or ""
    if run.note or turn.vehicle.position is None or turn.place is None:
        run.loaded = False
        return
    # A reading from before the battery reset would show the old pack.
    if not turn.may_command or turn.now_s - turn.vehicle.battery_age_s <= run.swapped_s:
        return
    last_visit = _within_the_battery(turn)
    if last_visit == progress.visit:
        turn.report(Problem(f"the battery holds {progress.charge_j / 1000:,.0f} kJ, too little for the trip"))
        _ask_for_swap(turn)
    elif run.loaded and last_visit >= progress.last_visit:
        if turn.now_s < _takeoff_s(turn) - _ARM_AHEAD_S:
            return
        if not _way_is_clear(turn):
            run.note = "it is late, and other drones are in its way"
        else:
            turn.state.phase, progress.launched_s, run.confirmed = Phase.LAUNCHING, turn.now_s, ""
            progress.start_j = turn.vehicle.used_j
            turn.command(SetMode("GUIDED"))  # ArduCopter does not arm in AUTO.
    elif turn.now_s >= _takeoff_s(turn) - LOAD_AHEAD_S:
        # The route itself is shortened, so that it fits the battery even if the agent dies.
        progress.first_visit, progress.last_visit, progress.pad = progress.visit, last_visit, turn.place[:2]
        run.loaded = False
        turn.command(LoadRoute(turn.itinerary.items(turn.vehicle.position)))
    elif last_visit < len(turn.route):
        run.note = "the battery is part used, so the trip will be shortened"


def launch(turn: Turn) -> None:
    """Each step waits for the last one's reply and heartbeat. A restarted agent has neither, and lets it lapse."""
    vehicle, progress, run, reply = turn.vehicle, turn.progress, turn.run, turn.seen.reply
    if reply and not reply.error:
        run.confirmed = type(reply.command).__name__
    if _forbidden(turn):
        run.confirmed = ""
        turn.abandon()
    proceed = vehicle.mode == "GUIDED" and not turn.seen.busy
    if vehicle.armed and vehicle.mode == "AUTO":
        turn.state.phase, turn.state.battery_used = Phase.FLYING, True
        progress.airborne, progress.launched_s, run.speed_mps = True, turn.now_s, turn.plan.fleet.speed_mps
        turn.abandon()
        turn.report(TookOff(turn.trip_number))
        if _forbidden(turn):  # The word came as the drone was already leaving.
            visits.miss_the_rest(turn, f"it was called back at the take-off: {_forbidden(turn)}")
    elif reply and reply.error and isinstance(reply.command, (SetMode, Arm)) and not vehicle.armed:
        turn.state.phase = Phase.WAITING
        _fail(turn, reply.error)
    elif reply and reply.error:
        turn.report(Problem(reply.error))
    elif turn.now_s > (progress.launched_s or 0) + _LAUNCH_TIMEOUT_S:
        turn.abandon()
        if vehicle.armed is False:
            turn.state.phase = Phase.WAITING
            _fail(turn, "the launch did not complete")
    elif proceed and run.confirmed == SetMode.__name__:
        run.confirmed = ""
        turn.command(Arm())
    elif proceed and run.confirmed == Arm.__name__ and vehicle.armed and turn.now_s >= _takeoff_s(turn):
        run.confirmed = ""
        turn.command(StartRoute())


def last_takeoff_s(plan: Plan, trip: Trip, visit: int) -> float:
    """The latest take-off that still gets to this visit, at top speed and with no margin."""
    fleet, model, rest = plan.fleet, FlightModel(plan.fleet), portion(plan, trip, visit, len(trip.visits))
    course = courses(plan, rest)[0]
    offsets_m = np.diff(course.points[2:], axis=0)
    top_mps = np.minimum(fleet.max_speed_mps, model.top_mps(offsets_m, fleet.wind.velocity_mps))
    gained_s = float((np.linalg.norm(offsets_m[:, :2], axis=1) * (1 / model.cruise_mps(offsets_m) - 1 / top_mps)).sum())
    return plan.route(rest)[0].start_s - float(course.seconds) + gained_s + fleet.field.margin_s


def _forbidden(turn: Turn) -> str | None:
    if turn.state.grounded or not turn.seen.orders.allow(turn.mission.id, turn.trip_number):
        return "the mission is no longer released"
    return "the operator is holding it on the ground" if turn.state.held else None


def _obstacle(turn: Turn) -> str | None:
    findings = preflight.autopilot(turn.vehicle, turn.trip.drone, turn.plan, [_rest(turn)])
    return _forbidden(turn) or first_failure(findings) or turn.seen.payload_fault


def _fence_in_place(turn: Turn) -> bool:
    """It goes up before the other checks, because the fence of another site would fail them."""
    run, reply = turn.run, turn.seen.reply
    run.fenced |= bool(reply and isinstance(reply.command, LoadFence))
    if not turn.plan.fleet.airspace.fenced or _forbidden(turn) or first_failure(preflight.whereabouts(turn.vehicle)):
        run.fenced = False
        return True
    if not run.fenced and turn.may_command:
        run.note = "loading the fence"
        turn.command(LoadFence(fencing.fence_items(turn.plan.fleet)))
    return run.fenced


def _way_is_clear(turn: Turn) -> bool:
    fleet, rest, at_s = turn.plan.fleet, _rest(turn), turn.now_s + _ARM_AHEAD_S
    planned = turn.progress.visit == 0 and at_s <= rest.takeoff_s + fleet.field.timing_s
    return not fleet.kept_apart or planned or clear_to_leave(turn.plan, turn.mission.traffic, rest, at_s)


def _rest(turn: Turn) -> Trip:
    return portion(turn.plan, turn.trip, turn.progress.visit, len(turn.route))


def _takeoff_s(turn: Turn) -> int:
    return _rest(turn).takeoff_s


def _within_the_battery(turn: Turn) -> int:
    """The position in the route after the last visit that this pack can fly."""
    fleet, progress = turn.plan.fleet, turn.progress
    progress.charge_j = round(battery.charge_j(fleet, turn.vehicle), -2)
    budget_j = progress.charge_j - (fleet.reserve - _IDLE_DRAW) * fleet.battery_j
    if budget_j >= fleet.usable_j:  # The plan has been checked against that much.
        return len(turn.route)
    for last in range(len(turn.route), progress.visit, -1):
        flight = msgspec.structs.replace(portion(turn.plan, turn.trip, progress.visit, last), slots=())
        if EnergyCurve(turn.plan, flight).used_j() <= budget_j:
            return last
    return progress.visit


def _drop_expired(turn: Turn) -> bool:
    """Give up the visits that can no longer be reached. Returns whether that ends the trip."""
    progress, route = turn.progress, turn.route
    while progress.visit < len(route) and turn.now_s > last_takeoff_s(turn.plan, turn.trip, progress.visit):
        cause = "the battery swap was not confirmed" if turn.state.phase is Phase.SWAP else turn.run.note
        visits.miss(turn, f"the drone could not take off in time{': ' if cause else ''}{cause}")
        turn.run.loaded = False
    if progress.visit == len(route):
        turn.state.phase = Phase.LANDED
    return progress.visit == len(route)


def _ask_for_swap(turn: Turn) -> None:
    state = turn.state
    state.phase, state.battery_used, turn.run.loaded = Phase.SWAP, True, False
    if state.swap_ticket is None:
        state.swap_ticket = round((turn.mission.start_utc_s + turn.now_s) * 1000)
    turn.report(SwapNeeded(turn.trip_number, state.swap_ticket))


def _fail(turn: Turn, error: str) -> None:
    turn.report(Problem(error))
    turn.progress.failures += 1
    turn.run.loaded, turn.run.quiet_until_s = False, turn.now_s + _RETRY_S
    if turn.progress.failures >= _MOST_FAILURES:
        visits.miss_the_rest(turn, error)
        turn.state.phase = Phase.LANDED
