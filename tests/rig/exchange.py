"""A server and its members' sessions, joined by a network in virtual time."""

import dataclasses
import heapq
import itertools
import random

from ptt_client.config.profile import Profile
from ptt_client.config.server import AS_SERVER
from ptt_client.net.membership import Admitted, Membership
from ptt_client.server.switchboard import Switchboard
from ptt_client.text import user_uri
from ptt_client.wire import Stream, rtcp, rtp, session
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Message

DELAY = 0.01
OPUS = bytes.fromhex("78 0b e4 c1 36 ec c5 80") * 5


@dataclasses.dataclass(frozen=True)
class Route:
    exchange: "Exchange"
    address: tuple

    def send(self, datagram):
        self.exchange.sent.append((self.address, datagram))
        self.exchange.carry(self.exchange.reach_member, self.address, datagram)


class Exchange:
    """It is the server's `Network`. `sent` and `came` keep all that left the server and reached it."""

    def __init__(self, loss=0.0, **settings):
        self.profile = Profile.load(None, settings | AS_SERVER)
        self.now, self.loss = 1000.0, loss
        self.events, self.sent, self.came, self.shunned, self.members = [], [], [], [], []
        self._agenda, self._order, self._chance = [], itertools.count(), random.Random(1)
        self.restart()

    def restart(self):
        def warn(code, message):
            self.events.append({"event": "warning", "code": code, "message": message})

        def emit(name, **keys):
            self.events.append({"event": name, **keys})

        self.board = Switchboard(self.profile, self, emit, warn, self.now)

    def all(self, name):
        return [event for event in self.events if event["event"] == name]

    def route(self, address, via=None):
        return Route(self, address)

    def to_all(self, routes):
        return lambda datagram: [route.send(datagram) for route in routes]

    def shun(self, address):
        self.shunned.append(address)

    def carry(self, step, *arguments):
        if self._chance.random() >= self.loss:
            heapq.heappush(self._agenda, (self.now + DELAY, next(self._order), step, arguments))

    def reach_server(self, address, datagram):
        self.came.append((address, datagram))
        if self.board is not None:
            self.board.receive(self.now, datagram, address)

    def reach_member(self, address, datagram):
        for member in self.members:
            if member.address == address:
                member.receive(datagram)

    def inject(self, address, datagram):
        """What the server sends there at once in answer."""
        before = len(self.sent)
        self.reach_server(address, datagram)
        return [each for to, each in self.sent[before:] if to == address]

    def join(self, name, key=None, *, host="192.0.2.1", wait=0.1, **offer):
        member = Member(self, name, key, (host, 5000 + len(self.members)), offer)
        self.members.append(member)
        self.run(wait)
        return member

    def run(self, seconds):
        end = self.now + seconds
        while True:
            timed = [each for each in (self.board, *self.members) if each is not None]
            due = min(timed, key=lambda each: each.deadline, default=None)
            arrival = self._agenda[0][0] if self._agenda else end + 1
            moment = min(arrival, due.deadline if due else end + 1)
            self.now = max(self.now, min(moment, end))
            if moment > end:
                return
            if moment == arrival:
                _, _, step, arguments = heapq.heappop(self._agenda)
                step(*arguments)
            else:
                due.advance(self.now)


class Member:
    def __init__(self, exchange, name, key, address, offer):
        self.exchange, self.address, self.ssrc = exchange, address, offer.pop("ssrc", None) or random.getrandbits(32)
        join = session.Join(b"", b"", session.VERSION, b"", "", user_uri(name), recovery=False)
        membership = offer.pop("membership", Membership)
        self.session = membership(key, lambda: (self.ssrc, dataclasses.replace(join, **offer)), exchange.now)
        self.news, self.messages, self.voice, self.reports, self.roster = [], [], [], [], {}
        self._sequence = 0

    @property
    def deadline(self):
        return self.session.deadline

    @property
    def kinds(self):
        return [message.kind for message in self.messages]

    def advance(self, now):
        self.session.advance(now)
        self._flush()

    def receive(self, datagram):
        for stream, packet in self.session.receive(self.exchange.now, datagram):
            if stream is Stream.FLOOR:
                self.messages += wire.decode(packet)
            elif stream is Stream.VOICE:
                self.voice.append(rtp.decode(packet))
            elif (report := rtcp.decode(packet)).receptions:
                self.reports.append(report)
            elif report.leaving:
                del self.roster[report.ssrc]
            else:
                self.roster[report.ssrc] = report.user
        self._flush()

    def send(self, stream, packet, wait=0.03):
        self.session.send(stream, packet)
        self._flush()
        self.exchange.run(wait)

    def ask(self, kind, **fields):
        self.send(Stream.FLOOR, wire.encode(Message(kind, self.ssrc, **fields)))

    def speak(self, frames=1, gap=0.02, **fields):
        for _ in range(frames):
            self._sequence += 1
            packet = rtp.Packet(self.ssrc, self._sequence, 960 * self._sequence, OPUS)._replace(**fields)
            self.send(Stream.VOICE, rtp.encode(packet), gap)

    def leave(self):
        self.session.leave()
        self._flush()
        self.vanish()
        self.exchange.run(0.03)

    def vanish(self):
        self.exchange.members.remove(self)

    def _flush(self):
        for news in self.session.news:
            self.news.append(news)
            if isinstance(news, Admitted):
                self.ssrc = news.welcome.ssrc
        for datagram in self.session.outbox:
            self.exchange.carry(self.exchange.reach_server, self.address, datagram)
        self.session.outbox, self.session.news = [], []
