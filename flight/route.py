"""The items of a route or a fence, and MAVLink's mission protocol that puts them on the autopilot."""

from __future__ import annotations

from typing import NamedTuple, Sequence

from flight.dialogue import Dialogue, Procedure, Refused
from flight.mavlink import Message, enum_name, mavlink
from flight.vehicle import Position

HERE = Position(0, 0, 0)  # ArduCopter reads zeros as wherever the drone is.


class Kind(NamedTuple):
    """Routes and fences use the same messages."""

    name: str
    number: int
    first: int  # A route's item 0 stands for home, which the autopilot sets itself.


ROUTE, FENCE = Kind("route", mavlink.MAV_MISSION_TYPE_MISSION, 1), Kind("fence", mavlink.MAV_MISSION_TYPE_FENCE, 0)


class Item(NamedTuple):
    command: int
    place: Position = HERE
    param1: float = 0
    param2: float = 0


def waypoint(place: Position, pause_s: int = 0) -> Item:
    return Item(mavlink.MAV_CMD_NAV_WAYPOINT, place, param1=pause_s)


def takeoff(alt_m: float) -> Item:
    return Item(mavlink.MAV_CMD_NAV_TAKEOFF, Position(0, 0, alt_m))


def speed(speed_mps: float) -> Item:
    return Item(mavlink.MAV_CMD_DO_CHANGE_SPEED, param1=mavlink.SPEED_TYPE_GROUNDSPEED, param2=speed_mps)


def hold(place: Position, seconds: int) -> Item:
    return Item(mavlink.MAV_CMD_NAV_LOITER_TIME, place, param1=seconds)


def land(pad: Position) -> Item:
    return Item(mavlink.MAV_CMD_NAV_LAND, pad._replace(alt_m=0))


def polygon(corners: Sequence[Position], *, inside: bool) -> list[Item]:
    """A fence that the drone must stay inside, or else outside."""
    command = (
        mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
        if inside
        else mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
    )
    return [Item(command, corner, param1=len(corners)) for corner in corners]


def upload(dialogue: Dialogue, items: Sequence[Item], kind: Kind = ROUTE) -> Procedure[None]:
    def wanted(message: Message) -> bool:
        if not _about(kind, message, "MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK"):
            return False
        # An item that was sent twice is answered so, and the upload goes on.
        return message.get_type() != "MISSION_ACK" or bool(message.type != mavlink.MAV_MISSION_INVALID_SEQUENCE)

    request = mavlink.MAVLink_mission_count_message(dialogue.system, dialogue.component, len(items), kind.number)
    for _ in range(10 * len(items)):
        reply = yield from dialogue.ask(request, wanted, f"the {kind.name}'s upload")
        if reply.get_type() == "MISSION_ACK":
            # A repeat of the last item, after a lost acknowledgement, is an error. Reading back decides.
            repeated = getattr(request, "seq", None) == len(items) - 1 and reply.type == mavlink.MAV_MISSION_ERROR
            if reply.type == mavlink.MAV_MISSION_ACCEPTED or repeated:
                return
            raise Refused(f"the autopilot refused the {kind.name}: {enum_name('MAV_MISSION_RESULT', reply.type)}")
        if reply.seq < len(items):
            request = _message(dialogue, reply.seq, items[reply.seq], kind)
    raise Refused(f"the autopilot never stopped asking for the {kind.name}'s items")


def verify(dialogue: Dialogue, items: Sequence[Item], kind: Kind = ROUTE) -> Procedure[None]:
    target, topic = (dialogue.system, dialogue.component), f"the {kind.name}'s read-back"
    listing = mavlink.MAVLink_mission_request_list_message(*target, kind.number)
    count = yield from dialogue.ask(listing, lambda message: _about(kind, message, "MISSION_COUNT"), topic)
    if count.count != len(items):
        raise Refused(f"the autopilot holds {count.count} items, not the {len(items)} that were sent")
    for seq in range(kind.first, len(items)):

        def wanted(message: Message, seq: int = seq) -> bool:
            return _about(kind, message, "MISSION_ITEM_INT") and message.seq == seq

        stored = yield from dialogue.ask(
            mavlink.MAVLink_mission_request_int_message(*target, seq, kind.number), wanted, topic
        )
        if not _same(stored, _message(dialogue, seq, items[seq], kind)):
            raise Refused(f"item {seq} of the {kind.name} reads back differently")
    dialogue.send(mavlink.MAVLink_mission_ack_message(*target, mavlink.MAV_MISSION_ACCEPTED, kind.number))


def _about(kind: Kind, message: Message, *types: str) -> bool:
    return message.get_type() in types and message.mission_type == kind.number


def _message(dialogue: Dialogue, seq: int, item: Item, kind: Kind) -> Message:
    return mavlink.MAVLink_mission_item_int_message(
        *(dialogue.system, dialogue.component, seq, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, item.command, 0, 1),
        *(item.param1, item.param2, 0, 0, round(item.place.lat * 1e7), round(item.place.lon * 1e7), item.place.alt_m),
        kind.number,
    )


def _same(stored: Message, sent: Message) -> bool:
    # Altitudes are stored in centimetres, and an item with no place has no frame.
    close = all(abs(getattr(stored, name) - getattr(sent, name)) < 0.02 for name in ("x", "y", "z", "param1", "param2"))
    return close and stored.command == sent.command and (not sent.z or stored.frame == sent.frame)
