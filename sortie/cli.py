"""The `sortie` command."""

from __future__ import annotations

import gc
import io
import logging
import os
import signal
import sys
import threading
from typing import Callable

from typer import Typer

from mission.errors import SortieError
from sortie.commands import flying, infer, models, operating, planning
from sortie.terminal import need_laptop, say

app = Typer(
    help="Plan a drone fleet's timed jobs, fly them, and analyse the video on board.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
_command: Callable[..., None]
for _command in (flying.demo, planning.plan, planning.check, flying.rehearse, operating.ground, operating.enrol):
    app.command()(_command)
for _command in (operating.upload, operating.release, operating.swap, operating.status, operating.report):
    app.command()(_command)
for _name, _help in operating.COMMANDS.items():
    app.command(_name, help=_help)(operating.command_named(_name))
for _command in (
    flying.agent,
    flying.doctor,
    operating.analyse,
    infer.infer,
    planning.export,
    planning.calibrate,
    planning.workload,
):
    app.command()(_command)
app.add_typer(models.models, name="models")


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = "" if record.levelno < logging.WARNING else f"{record.levelname.lower()}: "
        say(f"{level}{self.format(record)}", error=True)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may not fit the terminal's encoding.
    logging.getLogger().addHandler(_Notices())
    for room in ("mission", "flight", "inference", "agent", "ground", "sitl"):
        logging.getLogger(room).setLevel(logging.INFO)
    # Being stopped cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        try:
            app(prog_name="sortie")
        except ModuleNotFoundError:
            need_laptop()
            raise
    except SortieError as error:
        for line in str(error).splitlines():
            say(f"error: {line}", error=True)
        sys.exit(error.exit_status)
    except SystemExit as ending:
        if any(thread.name == "solver" for thread in threading.enumerate()):
            # A solver that is still inside HiGHS would crash an orderly exit.
            sys.stdout.flush()
            os._exit(ending.code if isinstance(ending.code, int) else 0)
        gc.freeze()  # Nothing is gained by collecting on the way out.
        raise
