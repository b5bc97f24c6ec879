import os
import shutil
import subprocess
from pathlib import Path

import pytest

SYSTEMD = Path(__file__).parents[2] / "systemd"
# Each writes down how it was called, and does only what the installer depends on.
STAND_INS = {
    "apt-get": "",
    "chown": "",
    "getent": "exit 2",
    "id": 'if [ "$1" = -u ]; then echo 0; else grep -q ^useradd "$CALLS"; fi',
    "python3.8": 'mkdir -p "$3/bin" && for name in python pip; do cp "$(dirname "$0")/apt-get" "$3/bin/$name"; done',
    "systemctl": "",
    "useradd": "",
    "usermod": "",
}


@pytest.fixture
def install(tmp_path):
    for name, script in STAND_INS.items():
        (tmp_path / name).write_text(f'#!/bin/sh\necho "$(basename "$0") $*" >> "$CALLS"\n{script}\n')
        (tmp_path / name).chmod(0o755)
    settings = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "DESTDIR": f"{tmp_path}/root", "CALLS": f"{tmp_path}/calls"}
    return lambda *arguments: subprocess.run(
        [SYSTEMD / "install.sh", *arguments], env=settings, capture_output=True, text=True, check=False
    )


def test_a_second_run_keeps_the_configuration_and_makes_nothing_twice(install, tmp_path):
    (tmp_path / "onnxruntime_gpu.whl").touch()
    assert "sortie enrol" in install(tmp_path / "onnxruntime_gpu.whl").stdout
    config = tmp_path / "root/etc/sortie/agent.yaml"
    config.write_text("mine")
    assert "is running" in install().stdout
    assert (config.read_text(), config.stat().st_mode & 0o777) == ("mine", 0o640)
    calls = [line.split()[0] for line in (tmp_path / "calls").read_text().splitlines()]
    assert (calls.count("useradd"), calls.count("python3.8")) == (1, 1)


def test_the_first_run_asks_for_the_runtime_before_it_changes_anything(install, tmp_path):
    done = install()
    assert (done.returncode, "Jetson Zoo" in done.stderr) == (2, True)
    assert not (tmp_path / "root").exists()


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed")
def test_the_unit_passes_systemds_own_check(tmp_path):
    unit = tmp_path / "sortie-agent.service"
    unit.write_text((SYSTEMD / unit.name).read_text().replace("/opt/sortie/bin/sortie", shutil.which("true")))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True, check=False)
    assert (done.returncode, [line for line in done.stderr.splitlines() if unit.name in line]) == (0, [])
