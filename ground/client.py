"""The operator's side of the station's API."""

from __future__ import annotations

import time
from datetime import datetime
from typing import TypeVar

import httpx
import msgspec

from ground.views import DroneStatus, InstructionStatus, MissionStatus, Order, Record, Token, Unknown, Upload
from mission.errors import InputError, SortieError
from mission.exchange import CommandName, Mission, checked_token, checked_url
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

    def upload(self, plan: Plan, start: datetime) -> MissionStatus:
        return self._call("POST", "missions", MissionStatus, Upload(start, plan))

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
        try:
            reply = self._http.request(method, path, content=None if body is None else msgspec.json.encode(body))
        except httpx.HTTPError as error:
            cause = str(error).split("] ")[-1] or type(error).__name__
            raise InputError(f"cannot reach the station at {self.url}: {cause}; is `sortie ground` running?") from None
        try:
            if reply.is_success:
                return msgspec.json.decode(reply.content, type=kind)
            detail = msgspec.json.decode(reply.content, type=_Refusal).detail
        except msgspec.DecodeError:
            raise InputError(f"{self.url} does not answer as a Sortie station (HTTP {reply.status_code})") from None
        if reply.status_code == 404:
            raise Unknown(detail)
        raise (SortieError if reply.status_code == 409 else InputError)(f"the station refused: {detail}")


def _mission(mission: str) -> str:
    return f"missions/{checked_name(mission)}"
