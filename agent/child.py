"""A worker process that may hang or die without harm to the flight loop."""

from __future__ import annotations

import multiprocessing
import os
import queue
import signal
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, Callable, Protocol

# A forked child would inherit the threads' locks, and the autopilot's port.
CONTEXT = multiprocessing.get_context("spawn")

_RESTART_S = 2.0
_NICENESS = 10


class Worker(Protocol):
    def send(self, message: object) -> None: ...
    def drain(self) -> list[Any]: ...
    def revive(self) -> bool: ...
    def replace(self) -> None: ...
    def close(self) -> None: ...


class Child:
    """`work(connection, *arguments)` runs in the child, and ends when the connection closes."""

    def __init__(self, work: Callable[..., None], *arguments: object) -> None:
        self._work, self._arguments = work, arguments
        self._start()

    def send(self, message: object) -> None:
        self._outbox.put(message)

    def drain(self) -> list[Any]:
        return [self._inbox.get() for _ in range(self._inbox.qsize())]

    def revive(self) -> bool:
        """Replace a child that has died, and say so."""
        if self._reader.is_alive() or not self._inbox.empty() or time.monotonic() < self._started_s + _RESTART_S:
            return False
        self.replace()
        return True

    def replace(self) -> None:
        self._process.kill()
        self._outbox.put(None)
        self._start()

    def close(self) -> None:
        self._outbox.put(None)
        self._process.join(timeout=2)
        self._process.kill()

    def _start(self) -> None:
        ours, theirs = CONTEXT.Pipe()
        self._process = CONTEXT.Process(target=_run, args=(self._work, theirs, *self._arguments), daemon=True)
        self._process.start()
        theirs.close()
        self._started_s = time.monotonic()
        # Threads take the blocking: a pipe fills, or delivers half a message, when its child hangs.
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._reader = threading.Thread(target=_read, args=(ours, self._inbox), daemon=True)
        self._reader.start()
        threading.Thread(target=_write, args=(ours, self._outbox), daemon=True).start()


def receive(connection: Connection) -> Any:
    """For a worker: the next message. Raises EOFError once the agent has finished or died."""
    message = connection.recv()
    if message is None:
        raise EOFError
    return message


def _run(work: Callable[..., None], connection: Connection, *arguments: object) -> None:
    os.nice(_NICENESS)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the agent's to handle.
    with suppress(EOFError, ConnectionError):
        work(connection, *arguments)


def _read(connection: Connection, inbox: queue.SimpleQueue[Any]) -> None:
    with suppress(EOFError, OSError):
        while True:
            inbox.put(connection.recv())


def _write(connection: Connection, outbox: queue.SimpleQueue[Any]) -> None:
    with suppress(OSError):
        while True:
            message = outbox.get()
            connection.send(message)
            if message is None:
                return
