"""A route's items, and MAVLink's mission protocol that puts them on the autopilot."""

from __future__ import annotations

from typing import NamedTuple, Sequence

from flight.dialogue import Dialogue, Procedure, Refused
from flight.mavlink import Message, enum_name, mavlink
from flight.vehicle import Position

HERE = Position(0, 0, 0)  # ArduCopter reads zeros as wherever the drone is.


class Item(NamedTuple):
    command: int
    place: Position = HERE
    param1: float = 0
    param2: float = 0


def waypoint(place: Position) -> Item:
    return Item(mavlink.MAV_CMD_NAV_WAYPOINT, place)


def takeoff(alt_m: float) -> Item:
    return Item(mavlink.MAV_CMD_NAV_TAKEOFF, Position(0, 0, alt_m))


def speed(speed_mps: float) -> Item:
    return Item(mavlink.MAV_CMD_DO_CHANGE_SPEED, param1=mavlink.SPEED_TYPE_GROUNDSPEED, param2=speed_mps)


def hold(place: Position, seconds: int) -> Item:
    return Item(mavlink.MAV_CMD_NAV_LOITER_TIME, place, param1=seconds)


def land(pad: Position) -> Item:
    return Item(mavlink.MAV_CMD_NAV_LAND, pad._replace(alt_m=0))


def upload(dialogue: Dialogue, items: Sequence[Item]) -> Procedure[None]:
    """Item 0 stands for home, which the autopilot sets itself."""

    def wanted(message: Message) -> bool:
        if not _of_route(message, "MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK"):
            return False
        # An item that was sent twice is answered so, and the upload goes on.
        return message.get_type() != "MISSION_ACK" or bool(message.type != mavlink.MAV_MISSION_INVALID_SEQUENCE)

    request = mavlink.MAVLink_mission_count_message(dialogue.system, dialogue.component, len(items))
    for _ in range(10 * len(items)):
        reply = yield from dialogue.ask(request, wanted, "the route's upload")
        if reply.get_type() == "MISSION_ACK":
            # A repeat of the last item, after a lost acknowledgement, is an error. Reading back decides.
            repeated = getattr(request, "seq", None) == len(items) - 1 and reply.type == mavlink.MAV_MISSION_ERROR
            if reply.type == mavlink.MAV_MISSION_ACCEPTED or repeated:
                return
            raise Refused(f"the autopilot refused the route: {enum_name('MAV_MISSION_RESULT', reply.type)}")
        if reply.seq < len(items):
            request = _message(dialogue, reply.seq, items[reply.seq])
    raise Refused("the autopilot never stopped asking for the route's items")


def verify(dialogue: Dialogue, items: Sequence[Item]) -> Procedure[None]:
    target, topic = (dialogue.system, dialogue.component), "the route's read-back"
    listing = mavlink.MAVLink_mission_request_list_message(*target)
    count = yield from dialogue.ask(listing, lambda message: _of_route(message, "MISSION_COUNT"), topic)
    if count.count != len(items):
        raise Refused(f"the autopilot holds {count.count} items, not the {len(items)} that were sent")
    for seq in range(1, len(items)):

        def wanted(message: Message, seq: int = seq) -> bool:
            return _of_route(message, "MISSION_ITEM_INT") and message.seq == seq

        stored = yield from dialogue.ask(mavlink.MAVLink_mission_request_int_message(*target, seq), wanted, topic)
        if not _same(stored, _message(dialogue, seq, items[seq])):
            raise Refused(f"item {seq} of the route reads back differently")
    dialogue.send(mavlink.MAVLink_mission_ack_message(*target, mavlink.MAV_MISSION_ACCEPTED))


def _of_route(message: Message, *kinds: str) -> bool:
    # Fences and rally points use the same messages.
    return message.get_type() in kinds and message.mission_type == mavlink.MAV_MISSION_TYPE_MISSION


def _message(dialogue: Dialogue, seq: int, item: Item) -> Message:
    return mavlink.MAVLink_mission_item_int_message(
        *(dialogue.system, dialogue.component, seq, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, item.command, 0, 1),
        *(item.param1, item.param2, 0, 0, round(item.place.lat * 1e7), round(item.place.lon * 1e7), item.place.alt_m),
    )


def _same(stored: Message, sent: Message) -> bool:
    # Altitudes are stored in centimetres, and an item with no place has no frame.
    close = all(abs(getattr(stored, name) - getattr(sent, name)) < 0.02 for name in ("x", "y", "z", "param1", "param2"))
    return close and stored.command == sent.command and (not sent.z or stored.frame == sent.frame)
