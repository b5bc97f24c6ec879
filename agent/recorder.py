"""The process that films."""

from __future__ import annotations

from contextlib import closing
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from agent.camera import FileCamera
from agent.child import CONTEXT, Child, Worker, receive
from agent.cutting import Cutter
from agent.footage import Footage
from agent.state import Film, StopFilming
from mission.errors import SortieError
from mission.events import Event, Problem

_STARTING = "the camera is starting"
_BUSY_POLL_S, _IDLE_POLL_S = 0.01, 0.2


class CameraState(NamedTuple):
    fault: str | None


class Recorder:
    @classmethod
    def start(cls, camera_file: Path, folder: Path) -> Recorder:
        utc_s = CONTEXT.RawValue("d", 0.0)
        return cls(Child(_work, camera_file, folder, utc_s), utc_s)

    def __init__(self, child: Worker, shared_utc_s: Any) -> None:
        self._child, self._utc_s = child, shared_utc_s
        self._films: list[Film] = []
        self.fault: str | None = _STARTING

    def film(self, film: Film) -> None:
        self._films.append(film)
        self._child.send(film)

    def stop(self, order: StopFilming) -> None:
        self._films = [film for film in self._films if film.activity != order.activity]
        self._child.send(order)

    def poll(self, utc_s: float | None) -> list[Event]:
        """Give the recorder the time, and collect what it has to say."""
        self._utc_s.value = now_s = utc_s or 0.0
        self._films = [film for film in self._films if now_s < film.start_utc_s + film.duration_s + 5]
        events = []
        for message in self._child.drain():
            if isinstance(message, CameraState):
                self.fault = message.fault
            else:
                events.append(message)
        if self._child.revive():
            if self.fault is None:
                events.append(Event(None, None, Problem("the recorder died, and was started again")))
                self.fault = _STARTING
            for film in self._films:
                self._child.send(film)
        return events

    def close(self) -> None:
        self._child.close()


def _work(connection: Connection, camera_file: Path, folder: Path, utc_s: Any) -> None:
    try:
        camera = FileCamera(camera_file)
    except SortieError as error:
        connection.send(CameraState(f"the camera does not work: {error}"))
        return
    connection.send(CameraState(None))
    with closing(Cutter(Footage(folder, camera), connection.send)) as cutter:
        while True:
            while connection.poll(_BUSY_POLL_S if cutter.busy else _IDLE_POLL_S):
                cutter.obey(receive(connection), utc_s.value)
            cutter.advance(utc_s.value)
