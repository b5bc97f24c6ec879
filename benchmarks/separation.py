"""What keeping drones apart costs, beside the same plans with one shared pad and an empty sky."""

import argparse
import re
import time
from pathlib import Path

import msgspec

from benchmarks.measure import row
from mission.fleet import Depot, Drone, Fleet
from mission.reading.activities import read_activities
from planner.solve import solve

DEPOT = Depot(13.0219, 77.5671)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path, help="a folder with instances/")
    parser.add_argument("--only", default="", help="instances whose names hold this")
    arguments = parser.parse_args()
    named = [(re.search(r"m(\d+)-n(\d+)", path.stem), path) for path in (arguments.bench / "instances").glob("*.csv")]
    print("| Instance | Unseparated | Separated | Kept | Gap | Time, unseparated | Time |\n" + "| --- " * 7 + "|")
    for size, drones, path in sorted((int(match[2]), int(match[1]), path) for match, path in named if match):
        if arguments.only not in path.stem or (size > 400 and not arguments.only):
            continue
        fleet = Fleet(depot=DEPOT, drones=(Drone("d1"),), horizon_s=14_400).with_drones(drones)
        activities, plans, times_s = read_activities(path, fleet).activities, [], []
        for settings in (msgspec.structs.replace(fleet, separation_m=0), fleet):
            began_s = time.monotonic()
            plans.append(solve(activities, settings))
            times_s.append(time.monotonic() - began_s)
        alone, apart = plans
        shares = f"{apart.utility / alone.utility:.1%} | {1 - apart.utility / (apart.bound or 1):.1%}"
        row(
            [
                path.stem,
                f"{alone.utility:.1f}",
                f"{apart.utility:.1f}",
                shares,
                *(f"{span_s:.1f} s" for span_s in times_s),
            ]
        )


if __name__ == "__main__":
    main()
