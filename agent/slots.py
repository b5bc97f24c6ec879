"""Running each batch in its slot."""

from __future__ import annotations

import msgspec

from agent.state import Analyse, StopAnalysing, Turn
from mission.events import BatchAnalysed, BatchLost, BatchRecorded, SlotMissed, SlotStarted
from mission.plan import Slot

_FILE_WAIT_S = 15.0
_OVERRUN_S = 30.0  # A model that takes this much longer than its slot has hung.


def take_reports(turn: Turn) -> None:
    """Stamp and pass on what the recorder and the analyser have said."""
    for event in turn.seen.reports:
        body = event.body
        ours = event.mission == turn.mission.id
        if isinstance(body, (BatchAnalysed, SlotMissed)):
            slot = _current(turn) if ours and turn.run.analysing_since_s is not None else None
            if slot is None or (slot.activity, slot.batch) != (body.activity, body.batch):
                continue  # That slot has been given up and reported.
            _next(turn)
        elif ours and isinstance(body, (BatchRecorded, BatchLost)):
            file = body.file if isinstance(body, BatchRecorded) else None
            turn.progress.recorded += ((body.activity, body.batch, file),)
        turn.actions.append(msgspec.structs.replace(event, utc_s=turn.seen.utc_s))


def run_slots(turn: Turn) -> None:
    while (slot := _current(turn)) is not None:
        reason = _start(turn, slot) if turn.run.analysing_since_s is None else _overrun(turn, slot)
        if reason is None:
            return
        turn.report(SlotMissed(slot.activity, slot.batch, reason))
        _next(turn)


def _start(turn: Turn, slot: Slot) -> str | None:
    """Start the slot if it is due, or say why it never will."""
    files = [file for *batch, file in turn.progress.recorded if batch == [slot.activity, slot.batch]]
    if slot.activity in turn.progress.missed:
        return "the capture was missed"
    if turn.now_s < slot.start_s or (not files and turn.now_s < slot.start_s + _FILE_WAIT_S):
        return None
    if not files or files[0] is None:
        return "the batch was not recorded"
    model = turn.plan.activity[slot.activity].model or ""
    turn.run.analysing_since_s = turn.now_s
    turn.actions.append(Analyse(turn.mission.id, slot.activity, slot.batch, files[0], model))
    turn.report(SlotStarted(slot.activity, slot.batch))
    return None


def _overrun(turn: Turn, slot: Slot) -> str | None:
    runtime_s = turn.plan.fleet.models[turn.plan.activity[slot.activity].model or ""].runtime_s
    if turn.now_s <= (turn.run.analysing_since_s or 0) + runtime_s + _OVERRUN_S:
        return None
    turn.actions.append(StopAnalysing())
    return f"the model was still running {_OVERRUN_S:.0f} s after its slot, and was stopped"


def _current(turn: Turn) -> Slot | None:
    slots = turn.trip.slots
    return slots[turn.progress.slot] if turn.progress.slot < len(slots) else None


def _next(turn: Turn) -> None:
    turn.progress.slot += 1
    turn.run.analysing_since_s = None
