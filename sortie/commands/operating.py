"""The station, and the operator's commands to it."""

import signal
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Callable, Dict, Optional

from typer import Argument, Option
from typing_extensions import Annotated

from ground.folder import DEFAULT_PORT, default_folder, token_file
from mission.errors import InputError, SortieError
from sortie.commands.planning import PlanFile
from sortie.terminal import count, need_laptop, say

if TYPE_CHECKING:
    from ground.client import StationClient
    from mission.exchange import CommandName

COMMANDS: Dict["CommandName", str] = {
    "hold": "Hover in place, or stay on the ground, until `resume`.",
    "resume": "Carry on after `hold`.",
    "return": "Give up the trip in the air, and fly home.",
    "land": "Land on the spot, and fly no more of the mission.",
    "cancel": "Fly home, and fly no more of the mission.",
}
URL = f"http://127.0.0.1:{DEFAULT_PORT}"

Url = Annotated[str, Option("--station", envvar="SORTIE_STATION", metavar="URL", help="The station's address.")]
Token = Annotated[
    Optional[str],
    Option(
        "--token",
        envvar="SORTIE_TOKEN",
        metavar="TOKEN",
        help="The operator's token; by default this computer's station's.",
    ),
]
DroneName = Annotated[str, Argument(metavar="DRONE", help="The drone's name in the fleet file.")]
MissionId = Annotated[str, Argument(metavar="[MISSION]", help="The id that upload printed.")]


def ground(
    folder: Annotated[Optional[Path], Option("--dir", metavar="DIR", help="Where the station keeps its store.")] = None,
    host: Annotated[str, Option(metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65_535, metavar="N", help="0 takes any free port.")] = DEFAULT_PORT,
) -> None:
    """Run the ground station."""
    need_laptop()
    from ground.server import running

    folder = folder or default_folder()
    with running(folder, host, port) as station, suppress(KeyboardInterrupt):
        say(f"The station is at {station.url}\nThe operator's token is in {token_file(folder)}")
        signal.pause()


def enrol(
    drone: DroneName,
    output: Annotated[
        Optional[Path], Option("--output", "-o", metavar="FILE", help="Write it to this new file.")
    ] = None,
    station: Url = URL,
    token: Token = None,
) -> None:
    """Give a drone a new token, in a configuration for its agent."""
    from mission.files import check_writable, write_whole

    if output and output.exists():
        raise InputError(f"{output} exists; choose another name")
    if output:
        check_writable(output)
    with _client(station, token) as client:
        lines = [
            f'drone: "{drone}"',
            f"station: {station}  # as the drone reaches it",
            f'token: "{client.enrol(drone)}"',
            "autopilot: /dev/ttyTHS2,921600",
            "camera: {csi: 0}",
        ]
    if output:
        write_whole(output, "\n".join([*lines, ""]).encode(), private=True)
    say(f"Wrote {output}. Set its autopilot and camera, and copy it to {drone}." if output else "\n".join(lines))


def upload(
    plan: PlanFile,
    start: Annotated[
        Optional[str],
        Option(
            metavar="TIME", help="Second 0: a date and time, or a delay such as +5m. By default the plan's own, or +2m."
        ),
    ] = None,
    timeout: Annotated[float, Option(min=0, metavar="S", help="How long to wait for the drones.")] = 60,
    station: Url = URL,
    token: Token = None,
) -> None:
    """Hand a plan to the station, and wait for each drone to accept its part."""
    need_laptop()
    from inference.store import ModelStore
    from mission.exchange import why_not_fly
    from mission.plan import read_plan
    from mission.reading.calendar import Calendar, parse_start, zone_named
    from sortie.summary import mission_summary

    loaded = read_plan(plan)
    if reason := why_not_fly(loaded):
        raise SortieError(reason)
    moment = (
        loaded.start
        if loaded.start and not start
        else parse_start(start or "+2m", Calendar(zone_named(loaded.fleet.timezone)))
    )
    with _client(station, token) as client:
        client.drones()  # A station that is not there is reported before a model is downloaded.
        status = client.await_verdicts(
            client.upload(loaded, moment, ModelStore().for_upload(loaded.models)).id, timeout
        )
    say(mission_summary(status))
    if missing := [verdict for verdict in status.verdicts if verdict.answer != "accepted"]:
        raise SortieError("\n".join(f"{verdict.drone} has not accepted: {verdict.reason}" for verdict in missing))
    say("Nothing arms until you run `sortie release`.")


def release(mission: MissionId = "latest", station: Url = URL, token: Token = None) -> None:
    """Let the drones arm and take off at their times."""
    with _client(station, token) as client:
        from sortie.summary import mission_summary

        say(mission_summary(client.release(mission)))


def command_named(name: "CommandName") -> Callable[..., None]:
    def command(
        drone: Annotated[Optional[str], Argument(metavar="[DRONE]", help="By default, every drone.")] = None,
        station: Url = URL,
        token: Token = None,
    ) -> None:
        with _client(station, token) as client:
            answers = client.command(name, drone)
        for answer in answers:
            say(f"{answer.drone}: {answer.state}{f', because {answer.refusal}' if answer.refusal else ''}")
        if any(answer.state != "obeyed" for answer in answers):
            raise SortieError(f"not every drone has obeyed `{name}`")

    return command


def swap(drone: DroneName, station: Url = URL, token: Token = None) -> None:
    """Confirm that a drone has a fresh battery, and that people are clear of it."""
    with _client(station, token) as client:
        client.confirm_swap(drone)
    say(f"Confirmed. {drone} may arm for its next trip.")


def status(station: Url = URL, token: Token = None) -> None:
    """Show the fleet and the latest mission."""
    with _client(station, token) as client:
        from ground.views import Unknown
        from sortie.summary import fleet_summary, mission_summary

        drones = client.drones()
        with suppress(Unknown):
            say(f"{mission_summary(client.status())}\n")
        say(fleet_summary(drones))


def report(
    mission: MissionId = "latest",
    out: Annotated[Path, Option(metavar="DIR", help="Where report.html and report.json go.")] = Path(),
    station: Url = URL,
    token: Token = None,
) -> None:
    """Write a mission's results, planned against achieved."""
    with _client(station, token) as client:
        from ground.outcome import outcome
        from ground.report import write_report
        from sortie.summary import outcome_summary

        flown = client.mission(mission)
        result = outcome(flown, client.records(flown.id))
    say(f"{outcome_summary(result)}\nWrote {write_report(result, flown.plan, out)}")


def analyse(
    mission: MissionId = "latest",
    model: Annotated[Optional[str], Option(metavar="NAME", help="For activities that name no model.")] = None,
    station: Url = URL,
    token: Token = None,
) -> None:
    """Analyse here the collected batches that were not analysed on board."""
    with _client(station, token) as client:
        from mission.narration import narrate
        from sortie.analysis import analyse_collected

        analysed = 0
        for result in analyse_collected(client, mission, model):
            say(narrate(result))
            analysed += 1
    say(f"Analysed {count(analysed, 'batch', 'batches')}. `sortie report` shows the results.")


def _client(url: str, token: Optional[str]) -> "closing[StationClient]":
    need_laptop()
    from ground.client import StationClient
    from mission.reading.source import read_text

    path = token_file(default_folder())
    if token is None and path.exists():
        token = read_text(path).strip()
    # With no token the station is still tried, so that "not running" and "not allowed" are told apart.
    return closing(StationClient(url, token or "none"))
