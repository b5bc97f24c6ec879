"""A mission's outcome as report.json and a self-contained report.html."""

from __future__ import annotations

import base64
from pathlib import Path

import jinja2
import msgspec

from ground.outcome import Outcome
from mission.files import write_whole
from mission.narration import result_text
from mission.plan import Plan
from mission.times import clock_text


def write_report(outcome: Outcome, plan: Plan, folder: Path) -> Path:
    pages = jinja2.Environment(loader=jinja2.PackageLoader("ground"), autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters["clock"] = lambda seconds: "\N{EN DASH}" if seconds is None else clock_text(round(seconds))
    pages.filters["kj"] = lambda joules: "\N{EN DASH}" if joules is None else f"{joules / 1000:,.0f} kJ"
    pages.filters["utility"] = lambda utility: f"{round(utility, 2):g}"
    pages.filters["words"] = result_text
    pages.filters["base64"] = lambda data: base64.b64encode(data).decode()
    write_whole(folder / "report.json", msgspec.json.format(msgspec.json.encode(outcome), indent=1) + b"\n")
    write_whole(folder / "report.html", pages.get_template("report.html").render(outcome=outcome, plan=plan).encode())
    return folder / "report.html"
