# The agent's configuration. `sortie enrol DRONE` writes one with a working token.
# Relative paths count from this file's folder.
drone: d1  # its name in the fleet file
station: http://192.0.2.10:8470
token: replace-me

# DEVICE,BAUD or udpin:HOST:PORT or udpout:HOST:PORT or tcp:HOST:PORT.
# A USB autopilot may return from a reboot under another name, so use /dev/serial/by-id/...
autopilot: /dev/ttyTHS2,921600
system_id: 1  # the autopilot's SYSID_THISMAV

camera: {file: camera.mp4}

# state_dir: /var/lib/sortie/drones/d1  # the journal, logs/ and videos/
# models_dir: /var/lib/sortie/models
inference_threads: 0  # 0 lets onnxruntime choose.
