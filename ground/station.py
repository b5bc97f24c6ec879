"""The station's rules: what may be uploaded, released and confirmed, and what each drone is told."""

from __future__ import annotations

from ground.store import Store
from ground.views import DroneStatus, InstructionStatus, MissionStatus, Unknown, Upload, Verdict
from mission.errors import InputError, SortieError
from mission.events import PlanRefused, SwapNeeded, Telemetry
from mission.exchange import CommandName, Orders, Sync, why_not_fly

LATEST = "latest"
INSTRUCTION_LIFE_S = 20.0  # A command that arrives later would find another situation.
_SILENT_S = 10.0


class Station:
    def __init__(self, store: Store) -> None:
        self.store = store

    def upload(self, upload: Upload) -> MissionStatus:
        """The released mission, if there is one, carries on until this one is released."""
        if reason := why_not_fly(upload.plan):
            raise SortieError(reason)
        if upload.start.microsecond or not 1980 < upload.start.year < 9999:
            raise InputError("the start must be a whole second, after 1980")
        enrolled = self.store.drones()
        if missing := [drone for drone in upload.plan.flying_drones if drone not in enrolled]:
            raise SortieError(f"not enrolled: {', '.join(missing)}; run `sortie enrol {missing[0]}`")
        return self.mission(self.store.add_mission(upload.start, upload.plan, upload.model_hashes).id)

    def resolve(self, mission: str) -> str:
        found = self.store.latest_mission() if mission == LATEST else mission
        if found is None or self.store.start(found) is None:
            raise Unknown("no mission has been uploaded" if mission == LATEST else f"there is no mission {mission!r}")
        return found

    def mission(self, mission: str) -> MissionStatus:
        mission = self.resolve(mission)
        start = self.store.start(mission)
        assert start is not None
        verdicts = tuple(self._verdict(mission, drone) for drone in self.store.flying_drones(mission))
        return MissionStatus(mission, start, self.store.last_release() == (mission, True), verdicts)

    def release(self, mission: str) -> MissionStatus:
        status = self.mission(mission)
        if status.released:
            return status
        if self.store.last_release()[0] == status.id:
            raise SortieError(f"mission {status.id} was cancelled; upload its plan again")
        if status.id != self.store.latest_mission():
            raise SortieError(f"a newer mission has replaced {status.id}")
        for verdict in status.verdicts:
            if verdict.answer != "accepted":
                raise SortieError(f"{verdict.drone} has not accepted its part: {verdict.reason}")
        self.store.set_released(status.id, True)
        return self.mission(status.id)

    def instruct(self, drone: str | None, command: CommandName) -> list[InstructionStatus]:
        """For one drone, or for all that are in the mission. Cancelling for all also takes the release back."""
        mission, released = self.store.last_release()
        if drone is None and mission is None:
            raise SortieError("no mission has been released")
        if command == "cancel" and drone is None and mission and released:
            self.store.set_released(mission, False)
        # A drone may still be flying a mission that this one has replaced.
        busy = (s.id for s in self.drones() if s.telemetry and s.telemetry.trip is not None)
        drones = [self._enrolled(drone)] if drone else dict.fromkeys([*self.store.flying_drones(mission or ""), *busy])
        return [self.instruction(self.store.add_instruction(name, command, INSTRUCTION_LIFE_S)) for name in drones]

    def instruction(self, name: str) -> InstructionStatus:
        if status := self.store.instruction(name):
            return status
        raise Unknown(f"there is no command {name!r}")

    def confirm_swap(self, drone: str) -> DroneStatus:
        """Only a drone that has asked can be answered, so a swap cannot be confirmed ahead of time."""
        request = self._swap_request(self._enrolled(drone))
        if request is None:
            raise SortieError(f"{drone} is not waiting for a battery swap")
        self.store.set_swapped(drone, request.ticket)
        return self.drone(drone)

    def drones(self) -> list[DroneStatus]:
        return [self._status(drone, heard_at) for drone, heard_at in self.store.drones().items()]

    def drone(self, drone: str) -> DroneStatus:
        return self._status(drone, self.store.drones()[drone])

    def sync(self, drone: str, sync: Sync) -> Orders:
        self.store.add_events(drone, sync)
        return self.orders(drone)

    def orders(self, drone: str) -> Orders:
        latest, (mission, released) = self.store.latest_mission(), self.store.last_release()
        offered = latest if latest and drone in self.store.flying_drones(latest) else None
        return Orders(
            offered, mission if released else None, self.store.swapped(drone), self.store.open_instructions(drone)
        )

    def _enrolled(self, drone: str) -> str:
        if drone not in self.store.drones():
            raise Unknown(f"no drone {drone!r} is enrolled")
        return drone

    def _status(self, drone: str, heard_at: float | None) -> DroneStatus:
        event, request = self.store.latest_event(drone, "telemetry"), self._swap_request(drone)
        return DroneStatus(
            id=drone,
            heard_ago_s=None if heard_at is None else round(max(self.store.clock() - heard_at, 0), 1),
            mission=event.mission if event else None,
            telemetry=event.body if event and isinstance(event.body, Telemetry) else None,
            swap_trip=request.trip if request and request.ticket != self.store.swapped(drone) else None,
        )

    def _swap_request(self, drone: str) -> SwapNeeded | None:
        event = self.store.latest_event(drone, "swap_needed", "swap_done", "hands_off", "finished")
        return event.body if event and isinstance(event.body, SwapNeeded) else None

    def _verdict(self, mission: str, drone: str) -> Verdict:
        if event := self.store.verdict(mission, drone):
            if isinstance(event.body, PlanRefused):
                return Verdict(drone, "refused", event.body.reason)
            return Verdict(drone, "accepted")
        status = self.drone(drone)
        if status.heard_ago_s is None:
            return Verdict(drone, "pending", "it has never called the station")
        if status.heard_ago_s > _SILENT_S:
            return Verdict(drone, "pending", f"it was last heard {status.heard_ago_s:,.0f} s ago")
        return Verdict(drone, "pending", (status.telemetry and status.telemetry.note) or "it is checking the plan")
