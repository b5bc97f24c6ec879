# The fleet of the paper's experiments, for the files that `sortie workload` writes.
# Its aircraft and models are Sortie's defaults; see fleet.yaml.
flight_model: paper
drones: 5
depot: {lat: 12.9763, lon: 77.5929}  # It does not matter here, because those files give places in metres.
