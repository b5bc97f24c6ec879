"""The people of a rehearsal, and its timekeeper."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable

from ground.client import StationClient
from ground.views import Record
from mission import events
from mission.errors import SortieError
from mission.exchange import Mission
from sitl.background import repeating
from sitl.drone import Drone
from sitl.pace import Pace

_OVERTIME_S = 600  # of mission time after a drone's last planned landing
_ANSWER_S = 30  # after its first planned take-off
_COLLECTION_S = 120  # of real time
_GOVERN_S, _OPERATE_S = 0.01, 0.05


class Operator:
    """Does through the station's API what a person would: release the mission, and confirm each swap."""

    def __init__(
        self,
        client: StationClient,
        mission: Mission,
        pace: Pace,
        drones: dict[str, Drone],
        power_off: Callable[[str], None],
        on_record: Callable[[Mission, Record], None] | None,
    ) -> None:
        self._client, self._mission, self._power_off, self._on_record = client, mission, power_off, on_record
        self._pace, self._drones = pace, dict(drones)
        self._unaccepted = set(drones)
        self._swaps_s: dict[str, float] = {}
        self._finished_s: dict[str, float] = {}
        self._last_s = {name: mission.plan.trips_of(name)[-1].landing_s + _OVERTIME_S for name in drones}
        self._lock = threading.Lock()
        self._failure: Exception | None = None

    def run(self) -> None:
        after = 0
        # The pace is kept from its own thread, which no call to the station delays.
        with repeating(self._govern, lambda: _GOVERN_S):
            while self._drones:
                for record in self._client.records(self._mission.id, after):
                    after = record.number
                    self._hear(record)
                for status in self._client.drones():
                    if status.mission and status.telemetry:
                        with self._lock:
                            self._pace.hear(status.id, status.telemetry)
                self._watch_the_time()
                time.sleep(_OPERATE_S)

    def _hear(self, record: Record) -> None:
        body, drone = record.event.body, self._drones.get(record.drone)
        if self._on_record:
            self._on_record(self._mission, record)
        if drone is None:
            return
        with self._lock:
            self._pace.hear(drone.name, body)
        if isinstance(body, events.PlanRefused):
            raise SortieError(f"{drone.name} refused its part: {body.reason}")
        if isinstance(body, events.PlanAccepted):
            self._unaccepted.discard(drone.name)
            if not self._unaccepted:
                self._client.release(self._mission.id)
        elif isinstance(body, events.SwapNeeded):
            # The ground crew takes half the time that the plan allows it.
            self._swaps_s[drone.name] = (drone.throttle.now_s or 0) + self._mission.plan.fleet.field.swap_s / 2
        elif isinstance(body, events.Finished):
            self._finished_s[drone.name] = time.monotonic()

    def _watch_the_time(self) -> None:
        if self._failure:
            raise self._failure
        for name, drone in list(self._drones.items()):
            now_s = -math.inf if drone.throttle.now_s is None else drone.throttle.now_s
            if name in self._finished_s:
                if drone.emptied or time.monotonic() > self._finished_s[name] + _COLLECTION_S:
                    self._retire(name)
                continue
            if name in self._unaccepted and now_s > self._mission.plan.trips_of(name)[0].takeoff_s + _ANSWER_S:
                raise SortieError(f"{name} has not accepted its part; see {drone.log}")
            if now_s >= self._swaps_s.get(name, math.inf):
                del self._swaps_s[name]
                self._client.confirm_swap(name)
            if now_s > self._last_s[name]:
                raise SortieError(f"{name} had not finished {_OVERTIME_S} s after its last planned landing")

    def _retire(self, name: str) -> None:
        with self._lock:
            del self._drones[name]
        self._power_off(name)

    def _govern(self) -> None:
        try:
            with self._lock:
                self._keep_pace()
        except SortieError as error:
            self._failure = error

    def _keep_pace(self) -> None:
        for drone in self._drones.values():
            drone.poll()
        timed = {drone.throttle: drone.throttle.now_s for drone in self._drones.values()}
        slowest_s = min((-math.inf if now_s is None else now_s for now_s in timed.values()), default=0)
        for throttle, now_s in timed.items():
            if now_s is not None:
                throttle.set_speed(self._pace.speed(now_s, slowest_s))
