"""The one MAVLink dialect that Sortie speaks, and ArduCopter's flight modes."""

from typing import Any

from pymavlink.dialects.v20 import ardupilotmega

mavlink: Any = ardupilotmega
Message = Any

MODES = {
    0: "STABILIZE",
    1: "ACRO",
    2: "ALT_HOLD",
    3: "AUTO",
    4: "GUIDED",
    5: "LOITER",
    6: "RTL",
    7: "CIRCLE",
    9: "LAND",
    16: "POSHOLD",
    17: "BRAKE",
    21: "SMART_RTL",
    27: "AUTO_RTL",
}
MODE_NUMBERS = {name: number for number, name in MODES.items()}


def enum_name(enum: str, value: int) -> str:
    """For example 'denied' for MAV_RESULT 2."""
    entry = mavlink.enums[enum].get(value)
    return "_".join(entry.name.split("_")[2:]).lower().replace("_", " ") if entry else str(value)
