"""The two autopilots behind one face: a link for the agent, a link for the pilot, and a step."""

from contextlib import ExitStack, closing

from flight.autopilot import COMPONENT
from flight.link import PortLink
from flight.ports import Address
from sitl.launch import Launch, free_udp_ports
from sitl.standin.board import Board
from tests.support.links import MemoryLink

PILOT = (255, 190)


class StandIn:
    """On a virtual clock."""

    def __init__(self, depot, boot_utc_s, params):
        self.agent_link, first = MemoryLink.pair((1, COMPONENT))
        self.pilot_link, second = MemoryLink.pair(PILOT)
        self.board = Board(depot, boot_utc_s, params, [first, second])

    def step(self):
        self.board.step()
        return self.pilot_link.receive(0)

    def close(self):
        pass


class RealArduCopter:
    def __init__(self, binary, depot, boot_utc_s, params):
        from sitl.arducopter import arducopter

        self._stack = stack = ExitStack()
        ports = tuple(free_udp_ports(2))
        self.agent_link, self.pilot_link = (
            stack.enter_context(closing(PortLink(Address("udpin", "127.0.0.1", port), *ids)))
            for port, ids in zip(ports, [(1, COMPONENT), PILOT])
        )
        stack.enter_context(arducopter(binary, Launch(depot, boot_utc_s, params, ports, speedup=25)))
        self._silences = 0

    def step(self):
        messages = self.pilot_link.receive(0.1)
        self._silences = 0 if messages else self._silences + 1
        assert self._silences < 200, "ArduCopter has stopped"
        return messages

    def close(self):
        self._stack.close()
