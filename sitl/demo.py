"""The demo's scenario."""

from pathlib import Path

ACTIVITIES = Path(__file__).parent / "scenario" / "activities.csv"
FLEET = Path(__file__).parent / "scenario" / "fleet.yaml"
FILES = (ACTIVITIES, FLEET, FLEET.with_name("zones.geojson"))
