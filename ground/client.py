"""The operator's side of the station's API."""

from __future__ import annotations

import time
from datetime import datetime
from pathlib import Path
from typing import Mapping, TypeVar

import httpx
import msgspec

from ground.views import DroneStatus, InstructionStatus, MissionStatus, Order, Record, Token, Unknown, Upload
from mission.errors import InputError, SortieError
from mission.events import AnalysedOnGround
from mission.exchange import CommandName, Mission, checked_token, checked_url
from mission.files import file_sha256, read_bytes, write_whole
from mission.fleet import checked_name
from mission.plan import Plan

T = TypeVar("T")

_TIMEOUT = httpx.Timeout(30, connect=5)
_POLL_S = 0.2


class _Refusal(msgspec.Struct):
    detail: str


class StationClient:
    def __init__(self, url: str, token: str) -> None:
        self.url = checked_url(url)
        headers = {"Authorization": f"Bearer {checked_token(token)}", "Content-Type": "application/json"}
        self._http = httpx.Client(
            base_url=f"{url.rstrip('/')}/api/", headers=headers, timeout=_TIMEOUT, trust_env=False
        )

    def close(self) -> None:
        self._http.close()

    def enrol(self, drone: str) -> str:
        """A new token for the drone. Its old one stops working."""
        return self._call("POST", f"drones/{checked_name(drone)}/token", Token).token

    def drones(self) -> list[DroneStatus]:
        return self._call("GET", "drones", list[DroneStatus])

    def confirm_swap(self, drone: str) -> DroneStatus:
        return self._call("POST", f"drones/{checked_name(drone)}/swap", DroneStatus)

    def upload(self, plan: Plan, start: datetime, models: Mapping[str, Path] | None = None) -> MissionStatus:
        """The station delivers `models` to the drones."""
        hashes = {
            name: self._call("PUT", f"models/{file_sha256(path)}", str, read_bytes(path))
            for name, path in (models or {}).items()
        }
        return self._call("POST", "missions", MissionStatus, Upload(start, plan, hashes))

    def footage(self, mission: str = "latest") -> list[str]:
        """The videos that have been collected, as drone/name."""
        return self._call("GET", f"{_mission(mission)}/footage", list[str])

    def download(self, mission: str, file: str, path: Path) -> None:
        write_whole(path, self._request("GET", f"{_mission(mission)}/footage/{file}", None))

    def add_result(self, mission: str, drone: str, report: AnalysedOnGround) -> None:
        self._request("POST", f"{_mission(mission)}/results/{drone}", report)

    def await_verdicts(self, mission: str, timeout_s: float) -> MissionStatus:
        """Returns once every drone has answered, or the time is up."""
        deadline_s = time.monotonic() + timeout_s
        while True:
            status = self.status(mission)
            if all(verdict.answer != "pending" for verdict in status.verdicts) or time.monotonic() >= deadline_s:
                return status
            time.sleep(_POLL_S)

    def status(self, mission: str = "latest") -> MissionStatus:
        return self._call("GET", _mission(mission), MissionStatus)

    def release(self, mission: str = "latest") -> MissionStatus:
        return self._call("POST", f"{_mission(mission)}/release", MissionStatus)

    def command(self, command: CommandName, drone: str | None = None) -> list[InstructionStatus]:
        """For one drone or all. Returns once each has answered, or its command has expired."""
        statuses = self._call(
            "POST", "commands", list[InstructionStatus], Order(command, drone and checked_name(drone))
        )
        while any(status.state == "pending" for status in statuses):
            time.sleep(_POLL_S)
            statuses = [self._call("GET", f"commands/{status.id}", InstructionStatus) for status in statuses]
        return statuses

    def mission(self, mission: str = "latest") -> Mission:
        return self._call("GET", f"{_mission(mission)}/plan", Mission)

    def records(self, mission: str = "latest", after: int = 0, telemetry: bool = False) -> list[Record]:
        records: list[Record] = []
        query = f"{_mission(mission)}/events?telemetry={telemetry}&after="
        while page := self._call("GET", f"{query}{records[-1].number if records else after}", list[Record]):
            records += page
        return records

    def _call(self, method: str, path: str, kind: type[T], body: object = None) -> T:
        return self._decode(self._request(method, path, body), kind)

    def _request(self, method: str, path: str, body: object) -> bytes:
        content = body if body is None or isinstance(body, bytes) else msgspec.json.encode(body)
        try:
            reply = self._http.request(method, path, content=content)
        except httpx.HTTPError as error:
            cause = str(error).split("] ")[-1] or type(error).__name__
            raise InputError(f"cannot reach the station at {self.url}: {cause}; is `sortie ground` running?") from None
        if reply.is_success:
            return reply.content
        detail = self._decode(reply.content, _Refusal).detail
        if reply.status_code == 404:
            raise Unknown(detail)
        raise (SortieError if reply.status_code == 409 else InputError)(f"the station refused: {detail}")

    def _decode(self, content: bytes, kind: type[T]) -> T:
        try:
            return msgspec.json.decode(content, type=kind)
        except msgspec.DecodeError:
            raise InputError(f"{self.url} does not answer as a Sortie station") from None


def _mission(mission: str) -> str:
    return f"missions/{checked_name(mission)}"
