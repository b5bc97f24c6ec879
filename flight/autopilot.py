"""One ArduCopter on a link: its state, its time, and one command at a time."""

from __future__ import annotations

from typing import NamedTuple

from flight.clock import Clock
from flight.commands import Command, command_long
from flight.dialogue import Dialogue, Failure, Procedure
from flight.link import Link
from flight.mavlink import Message, mavlink
from flight.tlog import Tlog
from flight.vehicle import OPTIONAL_PARAMETERS, PARAMETERS, STREAMS_HZ, Readings, Vehicle

COMPONENT = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
_STREAM_SILENCE_S = 2.5
_REFRESH_S = 30.0


class Reply(NamedTuple):
    command: Command
    error: str | None


class Autopilot:
    """Each turn of the flight loop calls `receive`, decides, and then calls `advance`."""

    def __init__(self, link: Link, system: int, clock: Clock, tlog: Tlog | None = None) -> None:
        self._link, self._system, self._tlog = link, system, tlog
        self.clock = clock
        self._readings = Readings()
        self._dialogue = Dialogue(self._send, lambda: clock.elapsed_s, system, mavlink.MAV_COMP_ID_AUTOPILOT1)
        self._running: tuple[Command, Procedure[None]] | None = None
        self._begun = False
        self._reply: Reply | None = None
        self._heartbeat_s = self._requested_s = self._refreshed_s = -float("inf")
        self._armed = self._just_heard = False
        self._stranger: int | None = None

    @property
    def vehicle(self) -> Vehicle:
        vehicle = self._readings.vehicle(self.clock.elapsed_s)
        if vehicle.mode is None:
            stranger = self._stranger and f"the autopilot on the link is system {self._stranger}, not {self._system}"
            return vehicle._replace(fault=self._link.fault or stranger or None)
        return vehicle

    @property
    def busy(self) -> bool:
        return self._running is not None

    def take_reply(self) -> Reply | None:
        reply, self._reply = self._reply, None
        return reply

    def start(self, command: Command) -> None:
        self._running, self._begun = (command, command.run(self._dialogue)), False

    def announce(self, text: str, *, urgent: bool) -> None:
        """ArduCopter passes it on to the pilot's ground station."""
        severity = mavlink.MAV_SEVERITY_WARNING if urgent else mavlink.MAV_SEVERITY_NOTICE
        self._send(mavlink.MAVLink_statustext_message(severity, text.encode("ascii", "replace")[:50]))

    def abandon(self) -> None:
        """Send nothing more for the running command."""
        self._running = None

    def receive(self, timeout_s: float) -> None:
        messages = self._link.receive(timeout_s)
        self.clock.carry()
        self._just_heard = False
        for message in messages:
            if (message.get_srcSystem(), message.get_srcComponent()) == self._dialogue[2:]:
                self._hear(message)
            elif message.get_type() == "HEARTBEAT" and message.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
                self._stranger = message.get_srcSystem()
            if self._tlog:
                self._tlog.add(message.get_msgbuf())

    def advance(self) -> None:
        # An armed drone is commanded only on a heartbeat that the executive has just seen.
        if self._just_heard or not self._armed:
            self._begun = True
            self._feed(None)
        now_s = self.clock.elapsed_s
        if now_s - self._heartbeat_s >= 1:
            self._heartbeat_s = now_s
            kind, state = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_STATE_ACTIVE
            self._send(mavlink.MAVLink_heartbeat_message(kind, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, state, 3))
            if self._tlog:
                self._tlog.flush()
        if now_s - self._requested_s >= _STREAM_SILENCE_S and self._readings.fresh("HEARTBEAT", now_s):
            self._request(now_s)

    def _request(self, now_s: float) -> None:
        """Asking again for whatever is missing covers lost requests and reboots alike."""
        # Now and then everything is asked for: a stream may run too slowly, or a parameter have changed.
        refresh = now_s - self._refreshed_s >= _REFRESH_S
        self._requested_s, self._refreshed_s = now_s, now_s if refresh else self._refreshed_s
        dialogue, readings = self._dialogue, self._readings
        for kind, rate_hz in STREAMS_HZ.items():
            if refresh or not readings.fresh(kind, now_s, _STREAM_SILENCE_S):
                number = getattr(mavlink, f"MAVLINK_MSG_ID_{kind}")
                self._send(command_long(dialogue, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 1e6 / rate_hz))
        if readings.firmware is None:
            self._send(
                command_long(dialogue, mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
            )
        for name in (*PARAMETERS, *OPTIONAL_PARAMETERS):
            if (refresh and not self._armed) or name not in readings.parameters:
                self._send(mavlink.MAVLink_param_request_read_message(*dialogue[2:], name.encode(), -1))

    def _hear(self, message: Message) -> None:
        kind = message.get_type()
        if kind in ("GLOBAL_POSITION_INT", "SYSTEM_TIME") and self.clock.hear_uptime(message.time_boot_ms):
            self._readings, self._refreshed_s = Readings(), -float("inf")
        if kind == "SYSTEM_TIME" and message.time_unix_usec:
            self.clock.hear_utc(message.time_unix_usec, message.time_boot_ms)
        if kind == "HEARTBEAT":
            armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
            if self._tlog and self._armed and not armed:
                self._tlog.end_flight()
            self._armed, self._just_heard = armed, True
        self._readings.hear(message, self.clock.elapsed_s)
        # Replies to a ground station on the same link are not ours.
        if self._begun and getattr(message, "target_component", 0) in (0, COMPONENT):
            self._feed(message)

    def _feed(self, message: Message | None) -> None:
        if self._running is None:
            return
        command, procedure = self._running
        try:
            procedure.send(message)
        except StopIteration:
            self._running, self._reply = None, Reply(command, None)
        except Failure as failure:
            self._running, self._reply = None, Reply(command, str(failure))

    def _send(self, message: Message) -> None:
        self._link.send(message)
        if self._tlog:
            self._tlog.add(message.get_msgbuf())
