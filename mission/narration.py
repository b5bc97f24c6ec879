"""Events in words."""

from __future__ import annotations

from mission import events


def narrate(body: events.Body) -> str:
    if isinstance(body, (events.BatchAnalysed, events.AnalysedOnGround)):
        return f"analysed {body.activity} batch {body.batch}: {result_text(body.result)}"
    if isinstance(body, events.Landed):
        used = "an unknown energy" if body.used_j is None else f"{body.used_j / 1000:,.0f} kJ"
        return f"landed from trip {body.trip}, using {used} of {body.planned_j / 1000:,.0f} kJ planned"
    if isinstance(body, events.VisitMissed) and body.superseded:
        return f"left {body.activity} to the new plan"
    if isinstance(body, events.Answered):
        return f"refused `{body.command}`: {body.refusal}" if body.refusal else f"obeyed `{body.command}`"
    return _WORDS[type(body)].format(body)


def is_trouble(body: events.Body) -> bool:
    if isinstance(body, events.VisitMissed):
        return not body.superseded
    if isinstance(body, events.Answered):
        return body.refusal is not None
    return isinstance(body, (events.PlanRefused, events.HandsOff, events.BatchLost, events.SlotMissed, events.Problem))


def result_text(result: events.BatchResult) -> str:
    counts = ", ".join(f"{count} {label}" for label, count in sorted(result.counts.items()))
    return counts or shares_text(result.shares) or "nothing seen"


def shares_text(shares: dict[str, float]) -> str:
    return ", ".join(f"{label} {share:.0%}" for label, share in sorted(shares.items(), key=lambda item: -item[1])[:5])


_WORDS: dict[type, str] = {
    events.Telemetry: "{0.phase}",
    events.PlanAccepted: "accepted its part",
    events.PlanRefused: "refused its part: {0.reason}",
    events.SwapNeeded: "needs a fresh battery for trip {0.trip}",
    events.SwapDone: "has a fresh battery for trip {0.trip}",
    events.TookOff: "took off on trip {0.trip}",
    events.HandsOff: "stopped commanding: {0.reason}",
    events.CaptureStarted: "began filming {0.activity}",
    events.CaptureHeld: "filmed {0.activity}, within {0.worst_error_m:.1f} m of its place",
    events.VisitMissed: "missed {0.activity}: {0.reason}",
    events.BatchRecorded: "saved {0.activity} batch {0.batch}",
    events.BatchLost: "lost {0.activity} batch {0.batch}: {0.reason}",
    events.SlotStarted: "began analysing {0.activity} batch {0.batch}",
    events.SlotMissed: "did not analyse {0.activity} batch {0.batch}: {0.reason}",
    events.Alerted: "ALERT {0.activity}: {0.rule}, with {0.value:g} in batch {0.batch}",
    events.Problem: "{0.text}",
    events.Finished: "finished its part",
}
