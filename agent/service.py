"""The agent as a process: its parts put together, and run until it is told to stop."""

from __future__ import annotations

import signal
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

from agent.analyser import Analyser
from agent.config import AgentConfig
from agent.journal import Journal
from agent.loop import FlightLoop
from agent.recorder import Recorder
from agent.scribe import Scribe
from agent.uplink import Uplink, station_client
from flight.autopilot import COMPONENT, Autopilot
from flight.clock import Clock
from flight.link import PortLink
from flight.ports import Address
from flight.tlog import Tlog
from inference.store import ModelStore
from mission.errors import InputError
from mission.files import sole_use

_TURN_S = 0.1  # at most, when the autopilot is silent


def serve(config: AgentConfig) -> None:
    """SIGTERM or Ctrl-C ends it. A drone in the air then finishes its route by itself."""
    camera_file, folder = Path(config.camera.file), config.state_path
    if not camera_file.is_file():
        raise InputError(f"the camera's file, {camera_file}, does not exist")
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    with ExitStack() as stack:
        stack.enter_context(sole_use(folder, "agent"))
        journal = stack.enter_context(closing(Journal(folder / "journal.sqlite")))
        uplink = Uplink(journal, station_client(config.station, config.drone, config.token))
        uplink.start()
        stack.callback(uplink.close)
        scribe = stack.enter_context(closing(Scribe(journal, uplink.wake)))
        store = ModelStore(Path(config.models_dir) if config.models_dir else None)
        recorder = stack.enter_context(closing(Recorder.start(camera_file, folder / "videos")))
        analyser = stack.enter_context(closing(Analyser.start(store, folder / "videos", config.inference_threads)))
        clock = Clock(time.monotonic)
        tlog = stack.enter_context(closing(Tlog(folder / "logs", clock)))
        link = stack.enter_context(closing(PortLink(Address.parse(config.autopilot), config.system_id, COMPONENT)))
        autopilot = Autopilot(link, config.system_id, clock, tlog)
        loop = FlightLoop(config.drone, autopilot, journal, scribe.commit, uplink, recorder, analyser)
        while not stopping.is_set():
            loop.turn(_TURN_S)
