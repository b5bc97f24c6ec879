"""sortie plan, sortie check"""

import gc
from contextlib import closing
from pathlib import Path
from typing import Optional

from typer import Argument, Option
from typing_extensions import Annotated

from mission.errors import InputError, SortieError
from mission.limits import MAX_ACTIVITIES
from sortie.terminal import count, need_laptop, say

PlanFile = Annotated[Path, Argument(metavar="PLAN", help="A plan file.")]


def plan(
    activities: Annotated[Path, Argument(metavar="ACTIVITIES", help="The activities, as CSV.")],
    fleet: Annotated[Path, Option(metavar="FILE", help="The fleet, as YAML.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="Where the plan goes.")],
    drones: Annotated[Optional[int], Option(metavar="N", help="Plan for this many drones instead.")] = None,
    solver: Annotated[str, Option(metavar="NAME", help="opt, or the paper's vrc, jsc or milp.")] = "opt",
    time_limit: Annotated[float, Option(metavar="S", help="Then keep the best plan so far.")] = 50.0,
    start: Annotated[Optional[str], Option(metavar="TIME", help="The date and time of second 0.")] = None,
) -> None:
    """Plan the activities for the most utility."""
    need_laptop()
    gc.set_threshold(100_000)  # Imports and trips make many objects and next to no garbage.
    from mission.activities_file import read_activities
    from mission.files import check_writable
    from mission.fleet import read_fleet
    from mission.plan import write_plan
    from mission.times import parse_start, zone_named
    from planner.solve import solve
    from sortie.progress import ProgressLine
    from sortie.summary import plan_summary

    settings = read_fleet(fleet)
    if drones is not None:
        settings = settings.with_drones(drones)
    jobs = read_activities(activities, settings, parse_start(start, zone_named(settings.timezone)) if start else None)
    _refuse_input(output, activities, fleet)
    check_writable(output)
    with closing(ProgressLine()) as progress:
        result = solve(
            jobs.activities, settings, solver=solver, time_limit_s=time_limit, start=jobs.start, on_progress=progress
        )
    write_plan(result, output)
    say(f"{plan_summary(result)}\n\nWrote {output}")


def check(plan: PlanFile) -> None:
    """Verify a plan, with no solver code."""
    from mission.check import check as broken_rules
    from mission.plan import read_plan
    from sortie.terminal import number

    loaded = read_plan(plan)
    broken = broken_rules(loaded)
    if broken:
        raise SortieError("\n".join(f"{plan}: {rule}" for rule in broken))
    say(f"{plan} is feasible: {count(len(loaded.trips), 'trip')}, utility {number(loaded.utility)}")


def workload(
    kind: Annotated[str, Argument(metavar="KIND", help="rnd, for random places, or dfs, for a walk along roads.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="Where the CSV goes.")],
    activities: Annotated[int, Option("--activities", "-n", min=1, max=MAX_ACTIVITIES, metavar="N")] = 40,
    seed: Annotated[int, Option(min=0, metavar="N", help="The same seed gives the same file.")] = 1,
    model: Annotated[str, Option(metavar="NAME", help="Every activity's model.")] = "ssd-mobilenet",
    roads: Annotated[Optional[Path], Option(metavar="FILE", help="GraphML or OSM XML; by default a grid.")] = None,
    fleet: Annotated[
        Optional[Path], Option(metavar="FILE", help="Centre the roads on this fleet's depot, not on their middle.")
    ] = None,
) -> None:
    """Write one of the paper's workloads."""
    need_laptop()
    from mission.activities_file import write_activities
    from mission.fleet import checked_name, read_fleet
    from planner.roads import read_roads
    from planner.workload import dfs, rnd

    if kind.lower() not in ("rnd", "dfs") or (roads and kind.lower() == "rnd"):
        raise InputError("choose rnd, or dfs with or without --roads")
    _refuse_input(output, roads, fleet)
    network = read_roads(roads, read_fleet(fleet).depot if fleet else None) if roads else None
    arguments = (activities, seed, checked_name(model))
    write_activities(dfs(*arguments, network) if kind.lower() == "dfs" else rnd(*arguments), output)
    depot = network and network.depot
    say(f"Wrote {output}" + (f", around a depot at {depot.lat:.5f}, {depot.lon:.5f}" if depot else ""))


def _refuse_input(output: Path, *inputs: Optional[Path]) -> None:
    if output.exists() and any(path and path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output} is an input; choose another name for the output")
