"""The process that runs models."""

from __future__ import annotations

from multiprocessing.connection import Connection
from pathlib import Path
from typing import Iterable, NamedTuple

from agent.child import Child, Worker, receive
from agent.state import Analyse
from inference.store import ModelStore
from mission.errors import SortieError
from mission.events import BatchAnalysed, Event, SlotMissed


class Load(NamedTuple):
    model: str


class Loaded(NamedTuple):
    model: str
    fault: str | None


class Analyser:
    @classmethod
    def start(cls, store: ModelStore, videos: Path, threads: int) -> Analyser:
        return cls(Child(_work, store, videos, threads))

    def __init__(self, child: Worker) -> None:
        self._child = child
        self._loading: set[str] = set()
        self._faults: dict[str, str | None] = {}
        self._job: Analyse | None = None

    def loading(self, models: Iterable[str]) -> bool:
        """Have these models loaded and warmed up, and say whether that is still going on."""
        wanted = set(models)
        for model in wanted.difference(self._faults, self._loading):
            self._loading.add(model)
            self._child.send(Load(model))
        return bool(wanted & self._loading)

    def fault(self, models: Iterable[str]) -> str | None:
        return next(filter(None, map(self._faults.get, models)), None)

    def forget_faults(self) -> None:
        """The operator may have put a missing model in place since."""
        self._faults = {model: fault for model, fault in self._faults.items() if fault is None}

    def analyse(self, job: Analyse) -> None:
        self._job = job
        self._child.send(job)

    def stop(self) -> None:
        self._child.replace()
        self._job, self._loading, self._faults = None, set(), {}

    def poll(self) -> list[Event]:
        events = []
        for message in self._child.drain():
            if isinstance(message, Loaded):
                self._loading.discard(message.model)
                self._faults[message.model] = message.fault
            else:
                self._job = None
                events.append(message)
        if self._child.revive():
            if self._job:
                events.append(_missed(self._job, "the model's process died"))
            self._faults = {model: f"loading {model} kills its process" for model in self._loading}
            self._job, self._loading = None, set()
        return events

    def close(self) -> None:
        self._child.close()


def _missed(job: Analyse, reason: str) -> Event:
    return Event(job.mission, None, SlotMissed(job.activity, job.batch, reason))


def _work(connection: Connection, store: ModelStore, videos: Path, threads: int) -> None:
    # Imported here to keep onnxruntime, and any GPU driver, out of the flight loop's process.
    from inference.batch import analyse
    from inference.detector import Detector

    detectors: dict[str, Detector] = {}
    while True:
        order = receive(connection)
        try:
            if order.model not in detectors:
                detector = Detector(store.installed(order.model), threads)
                detector.warm_up()
                detectors[order.model] = detector
            if isinstance(order, Load):
                connection.send(Loaded(order.model, None))
                continue
            detector = detectors[order.model]
            result = analyse(videos / order.file, detector)
            body = BatchAnalysed(order.activity, order.batch, order.model, detector.provider, result)
            connection.send(Event(order.mission, None, body))
        except SortieError as error:
            connection.send(Loaded(order.model, str(error)) if isinstance(order, Load) else _missed(order, str(error)))
