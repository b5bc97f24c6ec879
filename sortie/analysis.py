"""Analysing on the laptop the batches that the drones only recorded."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Iterator

from ground.client import StationClient
from inference.batch import analyse
from inference.model import Model
from inference.store import ModelStore
from mission.events import AnalysedOnGround, BatchAnalysed, BatchRecorded


def analyse_collected(client: StationClient, mission_id: str, default_model: str | None) -> Iterator[AnalysedOnGround]:
    """Each result goes to the station. `default_model` is for activities that name none."""
    mission = client.mission(mission_id)
    records, collected = client.records(mission.id), set(client.footage(mission.id))
    bodies = (record.event.body for record in records)
    done = {(body.activity, body.batch) for body in bodies if isinstance(body, (BatchAnalysed, AnalysedOnGround))}
    models: dict[str, Model] = {}
    for record in records:
        batch = record.event.body
        if not isinstance(batch, BatchRecorded) or (batch.activity, batch.batch) in done:
            continue
        activity, file = mission.plan.activity.get(batch.activity), f"{record.drone}/{Path(batch.file).name}"
        name = activity and (activity.model or default_model)
        if not name or file not in collected:
            continue
        if name not in models:
            models[name] = Model(ModelStore().provide(name))
        timing = mission.plan.fleet.models.get(name)
        with tempfile.TemporaryDirectory() as folder:
            client.download(mission.id, file, Path(folder) / "batch.mp4")
            result = analyse(Path(folder) / "batch.mp4", models[name], timing.tiles if timing else 1)
        report = AnalysedOnGround(batch.activity, batch.batch, name, result)
        client.add_result(mission.id, record.drone, report)
        yield report
