"""What the executive remembers, what it sees, and what it can do."""

import copy
from enum import Enum
from functools import cached_property
from typing import List, NamedTuple, Optional, Tuple, Union

from msgspec import Struct

from agent.forecast import Conditions
from agent.itinerary import Itinerary, Stage
from agent.tasks import Analyse, Film, StopFilming
from flight.autopilot import Reply
from flight.commands import Command
from flight.vehicle import Vehicle
from mission.accounts import portion
from mission.activity import Activity, Place
from mission.events import Body, Event
from mission.exchange import Instruction, Mission, Orders
from mission.geo import to_global, to_local
from mission.plan import Plan, Trip


class Phase(str, Enum):
    IDLE = "idle"
    SWAP = "swap"  # waiting for a fresh battery
    WAITING = "waiting"  # on the pad before a take-off
    LAUNCHING = "launching"
    FLYING = "flying"
    HANDS_OFF = "hands_off"
    LANDED = "landed"  # finishing the trip's slots
    FINISHED = "finished"


class TripState(Struct):
    """Visits and slots are positions in the trip's own lists."""

    first_visit: int = 0  # The route on the autopilot holds the visits from this one to before the next.
    last_visit: int = 0
    visit: int = 0
    slot: int = 0
    failures: int = 0
    launched_s: Optional[float] = None
    airborne: bool = False
    pad: Tuple[float, float] = (0.0, 0.0)
    charge_j: float = 0.0  # in the pack before the take-off
    start_j: Optional[float] = None  # the autopilot's count of energy used, at that time
    paused: bool = False
    recalled: bool = False  # It has given up the plan's times, and waits for nothing.
    landing_here: bool = False
    capturing: bool = False
    worst_error_m: float = 0.0
    headings: Tuple[Tuple[str, float], ...] = ()  # by activity, at the start of its capture
    missed: Tuple[str, ...] = ()
    recorded: Tuple[Tuple[str, int, Optional[str]], ...] = ()  # activity, batch, and its file unless it was lost

    def used_j(self, counted_j: Optional[float]) -> Optional[float]:
        """None where the count has been reset since the take-off, as a power cut does."""
        if counted_j is None or self.start_j is None or counted_j < self.start_j:
            return None
        return counted_j - self.start_j


class RunState(Struct):
    """What a restart makes untrue."""

    note: str = ""
    loaded: bool = False
    fenced: bool = False
    confirmed: str = ""  # the launch's last step, by its command's name
    filming: bool = False
    quiet_until_s: float = float("-inf")
    checked_s: float = float("-inf")
    swapped_s: float = float("-inf")
    sampled_s: float = float("-inf")
    conditions: Conditions = Conditions()
    hurrying: bool = False  # home, to save energy
    speed_mps: Optional[float] = None
    renewed_s: float = float("-inf")
    released: int = 0  # the last item that the autopilot was sent on to
    in_place_since_s: Optional[float] = None
    analysing_since_s: Optional[float] = None


class State(Struct):
    """Kept in the journal whenever it changes."""

    phase: Phase = Phase.IDLE
    mission: Optional[str] = None
    trip_index: int = 0
    grounded: bool = False  # This trip is the mission's last, whatever the plan says.
    held: bool = False  # The operator forbids a take-off for now.
    answered: Tuple[str, ...] = ()  # the latest instructions
    begun: Tuple[str, ...] = ()  # the latest missions, so that none is flown twice
    battery_used: bool = False
    swap_ticket: Optional[int] = None
    trip: Optional[TripState] = None


class Observation(NamedTuple):
    utc_s: Optional[float]
    vehicle: Vehicle
    orders: Orders
    mission: Optional[Mission]  # the state's own
    released: Optional[Mission] = None  # the next that this drone has accepted and may begin
    instructions: Tuple[Instruction, ...] = ()  # those that have not expired
    busy: bool = False  # A command to the autopilot is under way.
    reply: Optional[Reply] = None
    reports: Tuple[Event, ...] = ()  # from the recorder and the analyser
    payload_fault: Optional[str] = None  # why the camera or a model is not ready


class StopAnalysing(Struct, frozen=True):
    pass


class Abandon(Struct, frozen=True):
    """Send no more retries of the command under way."""


Action = Union[Event, Command, Abandon, Film, StopFilming, Analyse, StopAnalysing]


class Turn:
    """One step's working copy of the state, and the actions decided so far. It needs a mission and a time."""

    def __init__(self, state: State, run: RunState, seen: Observation, mission: Mission, utc_s: float) -> None:
        self.state, self.run = copy.copy(state), copy.copy(run)
        self.state.trip = self.progress = copy.copy(state.trip) or TripState()
        self.seen, self.vehicle = seen, seen.vehicle
        self.mission, self.now_s = mission, utc_s - mission.start_utc_s
        self.actions: List[Action] = []

    @property
    def plan(self) -> Plan:
        return self.mission.plan

    @property
    def trip(self) -> Trip:
        return self.plan.trips[self.state.trip_index]

    @property
    def trip_number(self) -> int:
        return self.state.trip_index + 1

    @cached_property
    def route(self) -> Tuple[Activity, ...]:
        return self.plan.route(self.trip)

    @property
    def itinerary(self) -> Itinerary:
        """Of the route that is on the autopilot."""
        key = (Itinerary, self.trip, self.progress.first_visit, self.progress.last_visit)
        if key not in self.plan.memo:
            self.plan.memo[key] = Itinerary(self.plan, portion(self.plan, *key[1:]))
        result: Itinerary = self.plan.memo[key]
        return result

    @property
    def stage(self) -> Stage:
        """The one to the next visit, or home."""
        progress = self.progress
        return self.itinerary.stages[min(progress.visit, progress.last_visit) - progress.first_visit]

    @cached_property
    def place(self) -> Optional[Place]:
        position = self.vehicle.position
        return position and (*to_local(self.plan.fleet.depot, position.lat, position.lon), position.alt_m)

    @property
    def may_command(self) -> bool:
        return not self.seen.busy and self.now_s >= self.run.quiet_until_s

    def report(self, body: Body) -> None:
        self.actions.append(Event(self.mission.id, self.seen.utc_s, body))

    def global_place(self, activity: Activity) -> Tuple[float, float, float]:
        return (*to_global(self.plan.fleet.depot, activity.x_m, activity.y_m), activity.z_m)

    def abandon(self) -> None:
        if self.seen.busy:
            self.actions.append(Abandon())

    def command(self, command: Command, *, pause_s: float = 0.0) -> None:
        """`pause_s` gives the readings time to show its effect before the next command."""
        self.actions.append(command)
        self.run.quiet_until_s = self.now_s + pause_s
