"""Other people's MCPTT equipment in the simulated world, for a server's `[[fixed]]`."""

import asyncio
import contextlib

from ptt_client.wire import Stream, rtp, session
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message
from rig.exchange import OPUS

OWN_SSRC = 77
ROUND_TRIP = 0.03  # long enough for an answer through a chain of sites


class Equipment:
    """It sends what the test tells it to, and keeps what comes."""

    def __init__(self, world, user, **settings):
        host = world.host(user)
        self._socket, self.server, self._sequence = world.socket(host, 6000), None, 0
        self.entry = {"user": user, "address": host.address, "port": 6000, **settings}
        self._messages, self.voice = [], []

    def uses(self, server):
        self.server = (server.host.address, server.port)

    def messages(self):
        """Those that have come since it was last asked."""
        with contextlib.suppress(BlockingIOError):
            while datagram := self._socket.recvfrom(2000)[0]:
                if session.stream_of(datagram) is Stream.VOICE:
                    self.voice.append(rtp.decode(datagram))
                else:
                    self._messages += wire.decode(datagram)
        messages, self._messages = self._messages, []
        return messages

    def send(self, kind, **fields):
        self._socket.sendto(wire.encode(Message(kind, OWN_SSRC, **fields)), self.server)

    async def ask(self, kind, **fields):
        self.send(kind, **fields)
        await asyncio.sleep(ROUND_TRIP)

    async def speak(self, frames, ssrc=OWN_SSRC):
        for _ in range(frames):
            self._sequence += 1
            self._socket.sendto(rtp.encode(rtp.Packet(ssrc, self._sequence, 960 * self._sequence, OPUS)), self.server)
            await asyncio.sleep(0.02)


class Handset(Equipment):
    """It follows 6.2.4 to the letter: a Taken ends a pending request, and without one it discards every answer."""

    state = "no permission"

    def press(self):
        self.follow()
        self.state = "pending"
        self.send(Kind.REQUEST)

    def release(self):
        self.state = "no permission"
        self.send(Kind.RELEASE)

    def follow(self):
        for message in self.messages():
            if self.state == "pending" and message.kind is Kind.TAKEN:
                self.state = "no permission"
            elif self.state in ("pending", "queued") and message.kind is Kind.QUEUE_POSITION_INFO:
                self.state = "queued"
                if message.ack_required:
                    self.send(Kind.ACK, acknowledges=message.kind)
            elif self.state in ("pending", "queued") and message.kind is Kind.GRANTED:
                self.state = "permitted"
