"""A seeded mission with a random mix of faults, judged by what the simulator saw."""

import math
import random
from dataclasses import dataclass, field

from agent.state import Phase
from flight.mavlink import mavlink
from mission.events import BatchAnalysed, BatchRecorded, CaptureHeld, Landed, TookOff, VisitMissed
from mission.fleet import FieldSettings
from planner.solve import solve
from sitl.launch import fleet_params
from tests.support.flight import Flight
from tests.support.plans import activity, fleet

BATTERY_J = 230_000
MOST_WIND_MPS = 8
PART_USED = {0.8: 4.02, 0.6: 3.87, 0.4: 3.80}  # the charge, and a cell's resting voltage
ONCE = (BatchAnalysed, BatchRecorded, CaptureHeld, Landed, TookOff, VisitMissed)


@dataclass
class Verdict:
    planned: float
    achieved: float
    trips: int  # that took off
    home: int  # of those, the ones that landed on the pad
    whole: int  # of the planned trips, the ones that made every visit and landed
    planned_trips: int
    least_share: float  # of the battery, at any landing
    faults: list
    violations: list = field(default_factory=list)


def mission_plan(rng):
    """A small battery and a busy quarter of an hour, so that the median trip is planned at two thirds of it."""
    jobs = []
    for number in range(10):
        distance_m, turn = rng.uniform(30, 450), rng.uniform(0, math.tau)
        start_s, duration_s = rng.randint(60, 700), rng.choice([10, 30, 45, 60])
        place = (round(distance_m * math.sin(turn)), round(distance_m * math.cos(turn)))
        worth = {f"utility_{kind}": rng.randint(1, 5) for kind in ("capture", "onboard", "ontime")}
        settings = {"z_m": rng.choice([15, 20, 30]), "deadline_s": start_s + duration_s + 60, **worth}
        jobs.append(activity(f"a{number}", *place, start_s, duration_s, **settings))
    return solve(jobs, fleet(battery_j=BATTERY_J, batch_s=30, field=FieldSettings(swap_s=90)), time_limit_s=math.inf)


class Mission:
    """With `weather_only`, the faults are wind and a power error of up to 10% either way."""

    def __init__(self, seed, weather_only=False):
        self.rng = rng = random.Random(seed)
        self.plan, self.faults, self.agenda = mission_plan(rng), [], []
        factor = rng.uniform(0.9, 1.1) if weather_only or rng.random() < 0.7 else rng.uniform(1.1, 1.3)
        self.params = {
            "BATT_AMP_PERVLT": fleet_params(self.plan.fleet)["BATT_AMP_PERVLT"] * factor,
            "SIM_WIND_SPD": rng.uniform(0, MOST_WIND_MPS),
            "SIM_WIND_DIR": rng.uniform(0, 360),
        }
        self.flight = Flight(self.plan, params=self.params, seed=seed)
        self.flight.sync_s = 3
        self.swap_delay_s, self.power_cuts, self.pack_odds = 10, False, 0.0
        self.charge, self.taken_s, self.landings, self.flat = 1.0, None, [], False
        if not weather_only:
            for fault in rng.sample(FAULTS, rng.randint(1, 4)):
                self.faults.append(fault.__name__)
                fault(self, rng.uniform(-20, self.plan.trips[-1].landing_s))

    def at(self, time_s, action):
        self.agenda = sorted([*self.agenda, (time_s, action)], key=lambda entry: entry[0])

    def during(self, time_s, seconds, target, name, value):
        before = getattr(target, name)
        self.at(time_s, lambda: setattr(target, name, value))
        self.at(time_s + seconds, lambda: setattr(target, name, before))

    def run(self):
        flight, swapping, airborne = self.flight, False, False
        limit_s = self.plan.trips[-1].landing_s + 1500
        while (flight.phase is not Phase.FINISHED or flight.pilot.armed) and flight.now_s < limit_s:
            while self.agenda and self.agenda[0][0] <= flight.now_s:
                self.agenda.pop(0)[1]()
            flight.run_for(0.5)
            copter = flight.simulator.board.copter
            left = self.charge - copter.used_j / BATTERY_J
            self.flat |= copter.airframe.flying and left <= 0
            if airborne and not copter.airframe.flying:
                self.landings.append((math.hypot(*copter.airframe.place) < 3, left))
            airborne = copter.airframe.flying
            wanted = flight.phase is Phase.SWAP and bool(flight.station.drone("d1").swap_trip)
            if wanted and not swapping:
                self.at(flight.now_s + self.swap_delay_s, self.swap)
            swapping = wanted
            if flight.phase is Phase.IDLE and flight.verdict().answer == "refused":
                break
        flight.station_up = flight.acknowledging = True
        if flight.loop is None:
            flight.start_agent()
        flight.drain()
        return self.judge(flight.now_s >= limit_s)

    def swap(self):
        flight = self.flight
        if not flight.station.drone("d1").swap_trip or flight.pilot.armed:
            return
        self.charge = self.rng.choice(list(PART_USED)) if self.rng.random() < self.pack_odds else 1.0
        volts = 3 * PART_USED.get(self.charge, 4.2)
        if self.power_cuts and flight.loop:
            flight.cut_power(5, SIM_BATT_VOLTAGE=volts)
        else:
            flight.pilot.set("SIM_BATT_VOLTAGE", volts)
        flight.station.confirm_swap("d1")

    def judge(self, stuck):
        flight, outcome = self.flight, self.flight.outcome()
        once = [repr(report) for report in flight.reports(ONCE)]
        unearned = [
            visit.activity for visit in outcome.visits if visit.achieved_utility and not self.really_earned(visit)
        ]
        broken = {
            "a flat battery in the air": self.flat,
            "a command after the pilot took over": self.taken_s is not None
            and flight.link.commands(self.taken_s + 0.15),
            "an event lost": flight.stored() != flight.journalled(),
            "an event doubled": len(once) != len(set(once)),
            f"utility claimed for {unearned}": unearned,
            "the mission never ended": stuck,
        }
        made = {visit.activity for visit in outcome.visits if visit.worst_error_m is not None}
        return Verdict(
            planned=self.plan.utility,
            achieved=outcome.achieved_utility,
            trips=len(self.landings),
            home=sum(home for home, _ in self.landings),
            whole=sum(all(visit.activity in made for visit in trip.visits) for trip in self.plan.trips),
            planned_trips=len(self.plan.trips),
            least_share=min((left for _, left in self.landings), default=1.0),
            faults=self.faults,
            violations=[rule for rule, evidence in broken.items() if evidence],
        )

    def really_earned(self, visit):
        flight, job = self.flight, self.plan.activity[visit.activity]
        spans = [flight.disk.files.get(file.replace("/d1/", "/"), (0, 0)) for file in visit.videos]
        filmed = sum(end - start for start, end in spans) == job.duration_s
        analysed = all((job.id, slot.batch) in flight.analysed for slot in visit.slots if slot.result)
        return flight.error_m(job) <= 3 and filmed and analysed


def pilot_takes_over(mission, time_s):
    flight, mode = mission.flight, mission.rng.choice(["BRAKE", "RTL", "LAND"])

    def take():
        if flight.pilot.place[2] > 1 and flight.pilot.mode == "AUTO":
            flight.pilot.set_mode(mode)
            mission.taken_s = flight.now_s
            if mode == "BRAKE":
                mission.at(flight.now_s + 5, lambda: flight.pilot.set_mode("RTL"))

    mission.at(time_s, take)


def gps_is_lost(mission, time_s):
    mission.at(time_s, lambda: mission.flight.pilot.set("SIM_GPS_DISABLE", 1))
    mission.at(time_s + 30, lambda: mission.flight.pilot.set("SIM_GPS_DISABLE", 0))


def agent_is_killed(mission, time_s):
    mission.at(time_s, mission.flight.kill_agent)
    mission.at(time_s + mission.rng.choice([2, 5, 40, 600]), mission.flight.start_agent)


def link_drops(mission, time_s):
    mission.during(time_s, mission.rng.choice([2, 10, 60]), mission.flight.link, "loss", 1.0)


def link_loses_packets(mission, _):
    mission.flight.link.loss = 0.2


def autopilot_reboots(mission, time_s):
    def reboot():
        if not mission.flight.simulator.board.copter.armed and not mission.landings:
            mission.flight.reboot_autopilot()

    mission.at(time_s / 20, reboot)


def strangers_talk(mission, time_s):
    def talk():
        mission.flight.link.extra.append(mavlink.MAVLink_heartbeat_message(2, 3, 129, 6, 5, 3))
        mission.flight.link.extra[-1].pack(mavlink.MAVLink(None, 2, 1))

    for second in range(60):
        mission.at(time_s + second, talk)


def station_is_gone(mission, time_s):
    mission.during(time_s, mission.rng.choice([30, 300]), mission.flight, "station_up", False)


def answers_are_lost(mission, time_s):
    mission.during(time_s, 60, mission.flight, "acknowledging", False)


def camera_fails(mission, time_s):
    fault = mission.rng.choice(["hung", "dead"])
    mission.at(time_s, lambda: setattr(mission.flight.recorder, fault, True))


def model_fails(mission, time_s):
    fault = mission.rng.choice(["hung", "dead"])
    mission.at(time_s, lambda: setattr(mission.flight.analyser, fault, True))


def disk_fills(mission, time_s):
    mission.during(time_s, 120, mission.flight.disk, "full", True)


def operator_commands(mission, time_s):
    command, station = mission.rng.choice(["hold", "hold", "return", "land", "cancel"]), mission.flight.station
    mission.at(time_s, lambda: station.instruct("d1", command))
    mission.at(time_s + mission.rng.choice([10, 60, 400]), lambda: station.instruct("d1", "resume"))


def swaps_are_late(mission, _):
    mission.swap_delay_s = mission.rng.uniform(60, 200)


def swaps_cut_the_power(mission, _):
    mission.power_cuts = True


def packs_are_part_used(mission, _):
    mission.pack_odds = 0.7


FAULTS = [
    *(pilot_takes_over, gps_is_lost, agent_is_killed, link_drops, link_loses_packets, autopilot_reboots),
    *(strangers_talk, station_is_gone, answers_are_lost, camera_fails, model_fails, disk_fills),
    *(operator_commands, swaps_are_late, swaps_cut_the_power, packs_are_part_used),
]
