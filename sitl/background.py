"""Work that repeats in a thread for the length of a block."""

from __future__ import annotations

import threading
from contextlib import contextmanager
from typing import Callable, Iterator


@contextmanager
def repeating(action: Callable[[], object], pause_s: Callable[[], float]) -> Iterator[None]:
    stopping = threading.Event()

    def run() -> None:
        while not stopping.wait(pause_s()):
            action()

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
