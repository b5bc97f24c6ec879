"""A second MAVLink client: it sees what really happened, and can take the aircraft over."""

from collections import namedtuple

from flight.commands import command_long
from flight.dialogue import Dialogue
from flight.mavlink import MODE_NUMBERS, MODES, mavlink
from mission.geo import to_local

Fix = namedtuple("Fix", "at_s place armed mode")
_STREAMS = {"GLOBAL_POSITION_INT": 100_000, "SYSTEM_TIME": 1_000_000, "BATTERY_STATUS": 1_000_000}


class Pilot:
    def __init__(self, link, depot, start_utc_s, boot_s):
        self._link, self._depot, self._start_utc_s = link, depot, start_utc_s
        self._dialogue = Dialogue(link.send, None, 1, 1)
        self._boot_s, self._silent = boot_s, 0
        self.now_s, self.mode, self.armed = boot_s, None, False
        self.used_j, self.most_used_j = 0, 0
        self.track, self.texts = [], []

    @property
    def place(self):
        return self.track[-1].place if self.track else (0, 0, 0)

    def rebooted(self, at_s):
        self._boot_s = self.now_s = at_s

    def hear(self, messages):
        for message in messages:
            kind = message.get_type()
            if kind == "HEARTBEAT" and message.get_srcComponent() == 1:
                self.mode, self.armed = MODES[message.custom_mode], bool(message.base_mode & 128)
                self._silent += 1
                self._link.send(mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_GCS, 8, 0, 0, 0, 3))
                if self._silent > 1:
                    for name, interval_us in _STREAMS.items():
                        number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
                        self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, interval_us)
            elif kind == "SYSTEM_TIME" and message.time_unix_usec:
                self._boot_s = message.time_unix_usec / 1e6 - message.time_boot_ms / 1000 - self._start_utc_s
            elif kind == "GLOBAL_POSITION_INT":
                self._silent, self.now_s = 0, max(self.now_s, self._boot_s + message.time_boot_ms / 1000)
                if message.lat:
                    place = (*to_local(self._depot, message.lat / 1e7, message.lon / 1e7), message.relative_alt / 1000)
                    self.track.append(Fix(self.now_s, place, self.armed, self.mode))
            elif kind == "BATTERY_STATUS":
                self.used_j = message.energy_consumed * 100
                self.most_used_j = max(self.most_used_j, self.used_j)
            elif kind == "STATUSTEXT":
                self.texts.append(message.text)

    def command(self, command, *params):
        self._link.send(command_long(self._dialogue, command, *params))

    def set_mode(self, mode):
        self.command(mavlink.MAV_CMD_DO_SET_MODE, 1, MODE_NUMBERS[mode])

    def set(self, name, value):
        self._link.send(mavlink.MAVLink_param_set_message(1, 1, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32))
