"""The agent's decisions, as a pure step: state and observation in, state and actions out."""

from __future__ import annotations

import msgspec

from agent import launch, slots, steering, visits
from agent.state import Abandon, Action, Observation, Phase, RunState, State, TripState, Turn
from mission.accounts import EnergyCurve
from mission.events import Finished, HandsOff, Landed

_ON_THE_PAD = (Phase.SWAP, Phase.WAITING)
_AT_REST = (Phase.IDLE, Phase.FINISHED)


def step(state: State, run: RunState, seen: Observation) -> tuple[State, RunState, list[Action]]:
    if seen.utc_s is None or seen.mission is None or state.phase in _AT_REST:
        return _rest(state, run, seen)
    turn = Turn(state, run, seen, seen.mission, seen.utc_s)
    slots.take_reports(turn)
    # Giving way comes before everything that could send a command.
    reason = _takeover(turn)
    if reason:
        _give_way(turn, reason)
    elif turn.state.phase in _ON_THE_PAD and _superseded(turn.state, seen):
        turn.state.grounded, turn.state.phase = True, Phase.LANDED
        visits.miss_the_rest(turn, "another mission was released")
    elif turn.state.phase in _PHASES:
        _PHASES[turn.state.phase](turn)
    slots.run_slots(turn)
    if turn.state.phase is Phase.LANDED and turn.progress.slot == len(turn.trip.slots):
        _next_trip(turn)
    return turn.state, turn.run, turn.actions


def _rest(state: State, run: RunState, seen: Observation) -> tuple[State, RunState, list[Action]]:
    if seen.vehicle.armed and not state.battery_used:
        state = msgspec.structs.replace(state, battery_used=True)
    if state.phase in _AT_REST and seen.released and _superseded(state, seen) and seen.vehicle.armed is False:
        state, run = State(Phase.WAITING, seen.released.id, battery_used=state.battery_used), RunState()
    return state, run, [msgspec.structs.replace(event, utc_s=seen.utc_s) for event in seen.reports]


def _superseded(state: State, seen: Observation) -> bool:
    return seen.orders.released not in (None, state.mission)


def _takeover(turn: Turn) -> str | None:
    phase, vehicle = turn.state.phase, turn.vehicle
    if not vehicle.armed or phase is Phase.HANDS_OFF:
        return None
    if phase not in (Phase.LAUNCHING, Phase.FLYING):
        return "someone else armed the drone"
    if vehicle.failsafe:
        return f"an autopilot failsafe fired, in mode {vehicle.mode}"
    if vehicle.mode == "AUTO" or (phase is Phase.LAUNCHING and vehicle.mode == "GUIDED"):
        return None
    return f"the mode was changed to {vehicle.mode}"


def _give_way(turn: Turn, reason: str) -> None:
    turn.state.phase, turn.state.grounded, turn.state.battery_used = Phase.HANDS_OFF, True, True
    turn.run.note = reason
    turn.actions.append(Abandon())
    turn.report(HandsOff(reason))
    visits.miss_the_rest(turn, reason)


def _fly(turn: Turn) -> None:
    if turn.vehicle.armed is False:
        if turn.progress.visit < len(turn.route):
            # Something brought it down while the agent could not see, so it does not go up again.
            _give_way(turn, "the drone landed before its route was done")
        _land(turn)
        return
    visits.watch(turn)
    if turn.vehicle.armed:
        steering.steer(turn)
    elif turn.seen.busy:
        turn.actions.append(Abandon())  # With no heartbeat, nobody knows who is flying.


def _land(turn: Turn) -> None:
    if turn.vehicle.armed is False:
        turn.state.phase = Phase.LANDED
        turn.actions.append(Abandon())
        if turn.progress.airborne:
            planned_j = EnergyCurve(turn.plan, turn.trip).used_j()
            turn.report(Landed(turn.trip_number, trip_used_j(turn.progress, turn.vehicle.used_j), planned_j))
            turn.progress.airborne = False


def trip_used_j(progress: TripState, used_j: float | None) -> float | None:
    """None where the monitor has been reset since the take-off, as a power cut does."""
    if used_j is None or progress.start_j is None or used_j < progress.start_j:
        return None
    return used_j - progress.start_j


def _next_trip(turn: Turn) -> None:
    state = turn.state
    turn.run = RunState()
    turn.actions.append(Abandon())
    if state.grounded or turn.trip_number == len(turn.plan.trips):
        state.phase, state.trip, state.swap_ticket = Phase.FINISHED, None, None
        turn.report(Finished())
    else:
        state.phase, state.trip_index, state.trip = Phase.WAITING, state.trip_index + 1, None


_PHASES = {
    Phase.SWAP: launch.await_swap,
    Phase.WAITING: launch.await_takeoff,
    Phase.LAUNCHING: launch.launch,
    Phase.FLYING: _fly,
    Phase.HANDS_OFF: _land,
}
