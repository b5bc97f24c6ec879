#!/usr/bin/env bash
# Installs or upgrades the agent on a Jetson with JetPack 4.6. Running it again is safe:
# the configuration, the journal and the footage are kept.
#
#   sudo systemd/install.sh [ONNXRUNTIME_GPU_WHEEL]
set -euo pipefail

source=$(cd "$(dirname "$0")/.." && pwd)
wheel=${1:-}
root=${DESTDIR:-}
venv=$root/opt/sortie
config=$root/etc/sortie/agent.yaml

fail() { echo "error: $1" >&2; exit 2; }

[ "$(id -u)" = 0 ] || fail "run this as root"
[ -z "$wheel" ] || [ -f "$wheel" ] || fail "$wheel does not exist"
if [ -z "$wheel" ] && ! "$venv/bin/python" -c 'import onnxruntime' 2>/dev/null; then
    fail "give the path of onnxruntime_gpu 1.11.0 for cp38, from NVIDIA's Jetson Zoo"
fi

apt-get update
apt-get install --yes python3.8 python3.8-venv python3-venv gstreamer1.0-tools gstreamer1.0-plugins-good gstreamer1.0-plugins-bad
[ -x "$venv/bin/pip" ] || python3.8 -m venv "$venv"
# Ubuntu 18.04's pip is too old for manylinux2014 wheels.
"$venv/bin/python" -m pip install --upgrade pip
# A newer release with no wheel for this board would have to be compiled on it.
"$venv/bin/python" -m pip install --prefer-binary --constraint "$source/config/tx2-constraints.txt" \
    "$source" ${wheel:+"$wheel"}
"$venv/bin/python" -m pip install --force-reinstall --no-deps "$source"

id sortie >/dev/null 2>&1 || useradd --system --user-group --home-dir /var/lib/sortie --shell /usr/sbin/nologin sortie
usermod --append --groups dialout,video sortie
if getent group jtop >/dev/null; then
    # The client must have the same version as the service.
    usermod --append --groups jtop sortie
    "$venv/bin/python" -m pip install "jetson-stats==$(jtop --version | awk '{print $NF}')" ||
        echo "warning: jetson-stats was not installed, so the board's readings will be unknown" >&2
fi

install -D -m 644 "$source/systemd/sortie-agent.service" "$root/etc/systemd/system/sortie-agent.service"
install -D -m 644 "$source/config/agent.yaml" "$config.example"
systemctl daemon-reload
systemctl enable sortie-agent
if [ -f "$config" ]; then
    chown root:sortie "$config"
    chmod 640 "$config"
    systemctl restart sortie-agent
    echo "The agent is running. Follow it with: journalctl --follow --unit sortie-agent"
else
    echo "Put the file from \`sortie enrol\` at $config, and run this again."
fi
