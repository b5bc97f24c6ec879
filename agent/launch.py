"""On the pad: the battery swap, the route's upload, arming and the take-off."""

from __future__ import annotations

import math

from agent import battery, itinerary, preflight, visits
from agent.state import Phase, Turn
from flight.commands import Arm, LoadRoute, ResetBattery, SetMode, StartRoute
from mission.activity import Activity
from mission.events import Problem, SwapDone, SwapNeeded, TookOff
from mission.fleet import Fleet
from mission.flight_model import FlightModel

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
        if turn.now_s >= _takeoff_s(turn) - _ARM_AHEAD_S:
            turn.state.phase, progress.launched_s, run.confirmed = Phase.LAUNCHING, turn.now_s, ""
            progress.start_j = turn.vehicle.used_j
            turn.command(SetMode("GUIDED"))  # ArduCopter does not arm in AUTO.
    elif turn.now_s >= _takeoff_s(turn) - LOAD_AHEAD_S:
        # The route itself is shortened, so that it fits the battery even if the agent dies.
        progress.first_visit, progress.last_visit, progress.pad = progress.visit, last_visit, turn.place[:2]
        run.loaded, stops = False, turn.route[progress.visit : last_visit]
        turn.command(LoadRoute(itinerary.items(stops, turn.plan.fleet, turn.vehicle.position)))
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


def last_takeoff_s(activity: Activity, fleet: Fleet) -> float:
    """The latest take-off that still gets there, at top speed and with no margin."""
    distance_m = math.hypot(activity.x_m, activity.y_m)
    gained_s = distance_m / fleet.speed_mps - distance_m / fleet.max_speed_mps + fleet.field.margin_s
    return activity.start_s - float(FlightModel(fleet).outbound_s(activity.place)) + gained_s


def _forbidden(turn: Turn) -> str | None:
    if turn.state.grounded or turn.seen.orders.released != turn.mission.id:
        return "the mission is no longer released"
    return "the operator is holding it on the ground" if turn.state.held else None


def _obstacle(turn: Turn) -> str | None:
    findings = preflight.autopilot(turn.vehicle, turn.plan.fleet, turn.route[turn.progress.visit :])
    return _forbidden(turn) or preflight.first_failure(findings) or turn.seen.payload_fault


def _takeoff_s(turn: Turn) -> int:
    if turn.progress.visit == 0:
        return turn.trip.takeoff_s
    activity = turn.route[turn.progress.visit]
    return activity.start_s - int(FlightModel(turn.plan.fleet).outbound_s(activity.place))


def _within_the_battery(turn: Turn) -> int:
    """The position in the route after the last visit that this pack can fly."""
    fleet, progress, model = turn.plan.fleet, turn.progress, FlightModel(turn.plan.fleet)
    progress.charge_j = round(battery.charge_j(fleet, turn.vehicle), -2)
    budget_j = progress.charge_j - (fleet.reserve - _IDLE_DRAW) * fleet.battery_j
    if budget_j >= fleet.usable_j:  # The plan has been checked against that much.
        return len(turn.route)
    stops, extra_w = turn.route[progress.visit :], fleet.power_w.fly - fleet.power_w.hover
    flying_s, last_visit = float(model.outbound_s(stops[0].place)), progress.visit
    for number, (previous, activity) in enumerate(zip((stops[0], *stops), stops), progress.visit + 1):
        flying_s += float(model.leg_s(previous.place, activity.place))
        need_j = (activity.end_s - _takeoff_s(turn)) * fleet.power_w.hover + flying_s * extra_w
        if need_j + float(model.homebound_s(activity.place)) * fleet.power_w.fly <= budget_j:
            last_visit = number
    return last_visit


def _drop_expired(turn: Turn) -> bool:
    """Give up the visits that can no longer be reached. Returns whether that ends the trip."""
    progress, route = turn.progress, turn.route
    while progress.visit < len(route) and turn.now_s > last_takeoff_s(route[progress.visit], turn.plan.fleet):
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
