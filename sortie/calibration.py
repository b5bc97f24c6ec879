"""Flight logs in, a fleet file out."""

from __future__ import annotations

import math
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any, Sequence

import yaml

from agent.journal import Journal
from flight.calibration.fit import FEW_FLIGHTS, Errors, Fit, left_out_errors
from flight.calibration.logs import Log, Sample, read_logs
from flight.calibration.phases import Flight, flights_in
from mission.errors import InputError
from mission.events import Telemetry
from mission.reading.fleet import read_fleet
from mission.reading.settings import keyed, read_yaml
from sortie.terminal import count

_LOGS = (".tlog", ".bin", ".csv", ".sqlite")


def read_flights(paths: Sequence[Path]) -> list[Flight]:
    """A folder stands for the logs in it."""
    files = [file for path in paths for file in (_logs_in(path) if path.is_dir() else [path])]
    logs = (log for file in dict.fromkeys(files) if file.name != "parameters.csv" for log in _read(file))
    if flights := [flight for log in logs for flight in flights_in(log)]:
        return flights
    raise InputError("the logs hold no flight to measure")


def calibrated_fleet(flights: Sequence[Flight], base: Path | None, payload_g: float | None, folder: Path) -> str:
    """The YAML of `base`, or of one drone at the first take-off, with the fitted settings. It goes in `folder`."""
    fit, errors = Fit(flights), left_out_errors(flights)
    payloads_g = [flight.payload_g for flight in flights if flight.payload_g is not None]
    if payload_g is not None and not min(payloads_g, default=math.inf) <= payload_g <= max(payloads_g, default=0):
        flown = f"{min(payloads_g):g} to {max(payloads_g):g} g" if payloads_g else "no stated payload"
        raise InputError(f"the logs have {flown}, and say nothing about {payload_g:g} g")
    pad = flights[0].pad
    settings: dict[str, Any] = (
        _settings(base, folder)
        if base
        else {"depot": {"lat": round(pad.lat, 6), "lon": round(pad.lon, 6)}, "drones": 1}
    )
    for key, value in {**fit.settings(payload_g), "reserve": errors.reserve}.items():
        settings[key] = {**keyed(settings.get(key) or {}, base), **value} if isinstance(value, dict) else value
    if base and "max_speed_mps" in settings:
        settings["max_speed_mps"] = max(read_fleet(base).max_speed_mps, settings.get("speed_mps", 0))
    payload_g = fit.payload_g if payload_g is None else payload_g
    notes = [
        f"Fitted to {count(len(flights), 'flight')}"
        + ("." if payload_g is None else f", for a payload of {payload_g:g} g.")
    ]
    notes += _accuracy(errors)
    notes += [] if "battery_j" in settings else ["Add `battery_j`: a log does not show what the pack holds."]
    return "".join(f"# {note}\n" for note in notes) + yaml.safe_dump(
        settings, sort_keys=False, default_flow_style=None, width=120
    )


def _settings(base: Path, folder: Path) -> dict[str, Any]:
    if read_fleet(base).airspace.fenced and base.resolve().parent != folder.resolve():
        raise InputError(f"write the new file beside {base}, because the airspace's files count from there")
    return keyed(read_yaml(base), base)


def _accuracy(errors: Errors) -> list[str]:
    if not len(errors.from_route):
        return ["The error is unknown: measuring it takes two whole flights."]
    notes = [
        f"Given {known}, a left-out flight's energy is off by "
        f"{abs(shares).mean():.1%} on average, {abs(shares).max():.1%} at worst."
        for known, shares in zip(("its phases' times", "only its route"), errors)
    ]
    return notes + [f"Under {FEW_FLIGHTS} flights say little about the worst case."] * (
        len(errors.from_route) < FEW_FLIGHTS
    )


def _logs_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix.lower() in _LOGS)


def _read(path: Path) -> list[Log]:
    if path.suffix != ".sqlite" or not path.is_file():
        return read_logs(path)
    try:
        # Opening a journal may migrate it, so this opens a copy.
        with tempfile.NamedTemporaryFile() as copy:
            original = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)
            with closing(original), closing(sqlite3.connect(copy.name)) as target:
                original.backup(target)
            with closing(Journal(Path(copy.name))) as journal:
                events = journal.telemetry()
    except sqlite3.Error:
        raise InputError(f"{path} is not an agent's journal") from None
    samples = []
    for event in events:
        if isinstance(now := event.body, Telemetry) and event.utc_s and now.lat and now.lon and now.alt_m is not None:
            samples.append(
                Sample(event.utc_s, now.lat, now.lon, now.alt_m, (now.battery_v or 0) * (now.battery_a or 0))
            )
    return [Log(path.name, samples)]
