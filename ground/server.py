"""The station as a listening server."""

from __future__ import annotations

import ipaddress
import logging
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import uvicorn

from ground.api import create_app
from ground.folder import store_file, token_file
from ground.station import Station
from ground.store import OPERATOR, Store
from ground.vault import Vault
from mission.errors import InputError
from mission.files import sole_use, write_whole
from mission.reading.source import read_text

log = logging.getLogger(__name__)


class Running(NamedTuple):
    url: str
    token: str


@contextmanager
def running(folder: Path, host: str = "127.0.0.1", port: int = 0) -> Iterator[Running]:
    """Serve from a thread for the length of the block. Port 0 takes any free one."""
    with sole_use(folder, "station"), closing(Store(store_file(folder))) as store, _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        if not ipaddress.ip_address(address).is_loopback:
            log.warning("This is plain HTTP, and tokens can be read in transit. Use it inside a VPN.")
        token = _operator_token(store, token_file(folder))
        config = uvicorn.Config(
            create_app(Station(store), Vault(folder)),
            log_config=None,
            log_level="error",
            lifespan="off",
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="station", daemon=True)
        thread.start()
        try:
            yield Running(f"http://{f'[{address}]' if ':' in address else address}:{port}", token)
        finally:
            server.should_exit = True
            thread.join()


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise InputError(f"cannot listen on {host}:{port}: {cause}") from None
    # Headers and body go out apart, and Nagle's algorithm would hold the body for 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _operator_token(store: Store, path: Path) -> str:
    """Deleting the file and starting again is how the token is replaced."""
    token = read_text(path).strip() if path.exists() else ""
    if store.owner(token) != OPERATOR:
        token = store.issue_token(OPERATOR)
        write_whole(path, f"{token}\n".encode(), private=True)
    return token
