depot: {lat: 13.0219, lon: 77.5671}
drones: [{id: d1, pad: {x_m: 0, y_m: 0}}, {id: d2, pad: {lat: 13.0219, lon: 77.5673}}]
timezone: Asia/Kolkata
speed_mps: 5
battery_j: 300000
battery_cells: 3
power_w: {fly: 750, hover: 700, compute: 20, climb: 800}
models: {ssdlite-person: {runtime_s: 11}}
wind: {speed_mps: 2, from_deg: 270}
airspace: {no_fly: zone.geojson, ceiling_m: 60}
field: {swap_s: 2 min}
