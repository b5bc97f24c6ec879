"""The process that runs models."""

from __future__ import annotations

from multiprocessing.connection import Connection
from pathlib import Path

from agent.child import receive
from agent.tasks import Analyse, Load, Loaded
from inference.batch import analyse
from inference.detector import Detector
from inference.store import ModelStore
from mission.errors import SortieError
from mission.events import BatchAnalysed, Event, SlotMissed


def work(connection: Connection, models: Path, videos: Path, threads: int) -> None:
    store = ModelStore(models)
    detectors: dict[str, Detector] = {}

    def load(model: str) -> Detector:
        if model not in detectors:
            detector = Detector(store.installed(model), threads)
            detector.warm_up()
            detectors[model] = detector
        return detectors[model]

    while True:
        order: Load | Analyse = receive(connection)
        if isinstance(order, Load):
            try:
                connection.send(Loaded(order.model, None, load(order.model).provider))
            except SortieError as error:
                connection.send(Loaded(order.model, str(error)))
            continue
        body: BatchAnalysed | SlotMissed
        try:
            detector = load(order.model)
            result = analyse(videos / order.file, detector)
            body = BatchAnalysed(order.activity, order.batch, order.model, detector.provider, result)
        except SortieError as error:
            body = SlotMissed(order.activity, order.batch, str(error))
        connection.send(Event(order.mission, None, body))
