"""The process that films."""

from __future__ import annotations

import time
from contextlib import closing
from multiprocessing.connection import Connection
from pathlib import Path

from agent.child import receive
from agent.tasks import CameraState, Tick
from agent.workers.camera import FileCamera
from agent.workers.cutting import Cutter
from agent.workers.footage import Footage
from mission.errors import SortieError

_REPORT_S = 1.0


def work(connection: Connection, camera_file: Path, folder: Path) -> None:
    try:
        footage = Footage(folder, FileCamera(camera_file))
    except SortieError as error:
        connection.send(CameraState(f"the camera does not work: {error}"))
        return
    with closing(Cutter(footage, connection.send)) as cutter:
        while True:
            connection.send(CameraState(footage.fault))
            due_s = time.monotonic() + _REPORT_S
            while (left_s := due_s - time.monotonic()) > 0 and connection.poll(left_s):
                order = receive(connection)
                if isinstance(order, Tick):
                    cutter.advance(order.utc_s)
                else:
                    cutter.obey(order)
