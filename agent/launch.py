"""On the pad: the battery swap, the route's upload, arming and the take-off."""

from __future__ import annotations

from agent import itinerary, preflight, visits
from agent.state import Phase, Turn
from flight.commands import Arm, LoadRoute, ResetBattery, SetMode, StartRoute
from mission.accounts import EnergyCurve
from mission.events import Problem, SwapDone, SwapNeeded, TookOff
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
        turn.run.quiet_until_s = turn.now_s + 2  # for a battery reading from after the reset
        turn.report(SwapDone(turn.trip_number))
    elif not _drop_expired(turn):
        turn.run.note = f"swap the battery for trip {turn.trip_number}, then confirm it"
        if turn.seen.orders.swapped == state.swap_ticket and turn.vehicle.armed is False and turn.may_command:
            turn.command(ResetBattery())


def await_takeoff(turn: Turn) -> None:
    run, progress, reply = turn.run, turn.progress, turn.seen.reply
    if _drop_expired(turn):
        return
    if reply and reply.error:
        _fail(turn, reply.error)
        return
    if reply and isinstance(reply.command, LoadRoute):
        run.loaded = progress.first_visit == progress.visit
    if turn.state.battery_used or (turn.may_command and _battery_is_short(turn)):
        _ask_for_swap(turn)
        return
    run.note = _obstacle(turn) or ""
    if run.note or turn.vehicle.position is None:
        run.loaded = False
    elif turn.may_command and run.loaded and turn.now_s >= _takeoff_s(turn) - _ARM_AHEAD_S:
        turn.state.phase, progress.launched_s, run.confirmed = Phase.LAUNCHING, turn.now_s, ""
        turn.command(SetMode("GUIDED"))  # ArduCopter does not arm in AUTO.
    elif turn.may_command and not run.loaded and turn.now_s >= _takeoff_s(turn) - LOAD_AHEAD_S:
        progress.first_visit = progress.visit
        turn.command(LoadRoute(itinerary.items(turn.route[progress.visit :], turn.plan.fleet, turn.vehicle.position)))


def launch(turn: Turn) -> None:
    """Each step waits for the last one's reply and heartbeat. A restarted agent has neither, and lets it lapse."""
    vehicle, progress, run, reply = turn.vehicle, turn.progress, turn.run, turn.seen.reply
    if reply and not reply.error:
        run.confirmed = type(reply.command).__name__
    proceed = vehicle.mode == "GUIDED" and not turn.seen.busy and turn.seen.orders.released == turn.mission.id
    if vehicle.armed and vehicle.mode == "AUTO":
        turn.state.phase, turn.state.battery_used = Phase.FLYING, True
        progress.airborne, progress.launched_s, progress.start_j = True, turn.now_s, vehicle.used_j
        run.speed_mps = turn.plan.fleet.speed_mps
        turn.report(TookOff(turn.trip_number))
    elif reply and reply.error and isinstance(reply.command, (SetMode, Arm)) and not vehicle.armed:
        turn.state.phase = Phase.WAITING
        _fail(turn, reply.error)
    elif reply and reply.error:
        turn.report(Problem(reply.error))
    elif turn.now_s > (progress.launched_s or 0) + _LAUNCH_TIMEOUT_S:
        if vehicle.armed is False and not turn.seen.busy:
            turn.state.phase = Phase.WAITING
            _fail(turn, "the launch did not complete")
    elif proceed and run.confirmed == SetMode.__name__:
        run.confirmed = ""
        turn.command(Arm())
    elif proceed and run.confirmed == Arm.__name__ and vehicle.armed and turn.now_s >= _takeoff_s(turn):
        run.confirmed = ""
        turn.command(StartRoute())


def _obstacle(turn: Turn) -> str | None:
    if turn.seen.orders.released != turn.mission.id:
        return "the mission is no longer released"
    return preflight.not_fit_to_fly(turn.vehicle, turn.plan.fleet) or turn.seen.payload_fault


def _takeoff_s(turn: Turn) -> int:
    if turn.progress.visit == 0:
        return turn.trip.takeoff_s
    activity = turn.route[turn.progress.visit]
    return activity.start_s - int(FlightModel(turn.plan.fleet).outbound_s(activity.place))


def _drop_expired(turn: Turn) -> bool:
    """Give up the visits that can no longer be reached. Returns whether that ends the trip."""
    progress, route = turn.progress, turn.route
    while progress.visit < len(route) and turn.now_s > preflight.last_takeoff_s(route[progress.visit], turn.plan.fleet):
        cause = "the battery swap was not confirmed" if turn.state.phase is Phase.SWAP else turn.run.note
        visits.miss(turn, f"the drone could not take off in time{': ' if cause else ''}{cause}")
        turn.run.loaded = False
    if progress.visit == len(route):
        turn.state.phase = Phase.LANDED
    return progress.visit == len(route)


def _battery_is_short(turn: Turn) -> bool:
    fleet, used_j = turn.plan.fleet, turn.vehicle.used_j or 0.0
    return used_j > fleet.battery_j * _IDLE_DRAW and (
        used_j + EnergyCurve(turn.plan, turn.trip).used_j() > fleet.usable_j + fleet.battery_j * _IDLE_DRAW
    )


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
