import re
import subprocess
import sys
from pathlib import Path

from typer.main import get_command

import sortie as api
from sortie.cli import app

REFERENCE = (Path(__file__).parents[2] / "docs/reference.md").read_text()


def test_the_python_example_runs(model, tmp_path):
    (tmp_path / "fleet.yaml").write_text("depot: {lat: 12.9763, lon: 77.5929}\ndrones: 2")
    (tmp_path / "jobs.csv").write_text("x,y,z,start,duration,model\n0,60,15,60,10,ssdlite-person")
    (example,) = re.findall(r"```python\n(.*?)```", REFERENCE, re.DOTALL)
    printed = subprocess.run([sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert printed.stdout.splitlines() == ["planned 2 of at most 2", "achieved 2"], printed.stderr


def test_every_command_and_public_name_is_in_the_reference():
    assert [
        name
        for name in (*get_command(app).commands, *api.__all__)
        if f"`{name}" not in REFERENCE and f"{name}(" not in REFERENCE
    ] == []
