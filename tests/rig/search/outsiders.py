"""Parties that are not among a case's users, and that try a server's bounds. Each is a kind of fault.

Each runs as a process of its own and returns what it found wrong, in words, or None. Those that talk or join in
numbers use a second channel of the top server, so that the users' call shows what another channel can do to it.
"""

import asyncio
import dataclasses
import sys

from ptt_client.config.profile import Profile
from ptt_client.runtime.event_hub import EventHub
from ptt_client.server.uplink import Uplink
from ptt_client.wire import Stream, session
from ptt_client.wire.session import Claims, Probe, RosterPage
from rig.world.loop import PROCESS
from rig.world.network import Datagram

OTHER_CHANNEL = "other"
MOST_FROM_ONE_HOST = 2
SERVER_SETTINGS = {"channel": [{"name": "main"}, {"name": OTHER_CHANNEL}], "most_from_one_host": MOST_FROM_ONE_HOST}

NAMES_IN_A_PAGE, PAGES_LISTED, PAGES_A_SECOND = 200, 10, 400
FIRST_LISTED = 1000  # SSRC
MOST_LINES_A_SECOND = 500_000  # of Python. About a tenth of a second's work for a laptop
JOIN_COPIES, MOST_ANSWERS = 100, 40


async def flood(play, server):
    """A site lists many users, and then replaces a page of them as often as its packet rate allows."""
    profile = Profile.load(None, play.settings | {"site": "flood", "server": server, "selected": OTHER_CHANNEL})
    link = Uplink(profile, profile.channels()[0], 1, EventHub(), lambda *_: None).link
    link.start()

    def say(message):
        link.send(Stream.FLOOR, session.encode(1, message))

    def page(first, last=None):
        play.departed.update(ssrcs := range(first, first + NAMES_IN_A_PAGE))
        return RosterPage(first if last is None else 500_000, last or ssrcs[-1], tuple((each, "") for each in ssrcs))

    try:
        await link.settled()
        for number in range(PAGES_LISTED):
            say(Claims(1, b"", b"") if number == 0 else Probe(1, True))
            say(page(FIRST_LISTED + number * NAMES_IN_A_PAGE))
            await asyncio.sleep(0.1)
        with _LineCounter(play.programs[server][-1].process) as counter:
            for number in range(PAGES_A_SECOND // 2):
                say(page(500_000 + number * NAMES_IN_A_PAGE, last=(1 << 32) - 1))
                if number % 50 == 0:
                    say(Probe(1, True))
                await asyncio.sleep(1 / PAGES_A_SECOND)
    finally:
        link.close()
    if 2 * counter.lines > MOST_LINES_A_SECOND:
        return f"one site's roster pages cost {server} {2 * counter.lines:,} lines of Python a second"


class _LineCounter:
    """No time passes while code runs in the world, so work is counted instead."""

    def __init__(self, process):
        self._process, self.lines = process, 0

    def __enter__(self):
        self._before = sys.gettrace()
        sys.settrace(self._called)
        return self

    def __exit__(self, *_):
        sys.settrace(self._before)

    def _called(self, frame, *_):
        in_the_product = frame.f_globals.get("__name__", "").startswith("ptt_client.")
        return self._count if in_the_product and PROCESS.get(None) is self._process else None

    def _count(self, _, event, __):
        self.lines += event == "line"
        return self._count


async def crowd(play, server):
    """Members join from several addresses, and then all move behind one NAT."""
    world = play.world
    hosts = [world.host(nat=True) for _ in range(2 * MOST_FROM_ONE_HOST)]
    settings = play.settings | {"server": server, "selected": OTHER_CHANNEL}
    radios = [await world.radio(f"crowd-{number}", host=host, **settings) for number, host in enumerate(hosts)]
    for host in hosts:
        host.nat = hosts[0].nat
    await asyncio.sleep(9)
    joined = sum(not radio.status().offline for radio in radios)
    for radio in radios:
        radio.kill()
    if joined > MOST_FROM_ONE_HOST:
        return f"{server} keeps {joined} members from one address"


async def replay(play, name):
    """Someone with no key sends again the voice that crossed a link in its first seconds, from its present addresses.

    What comes of it is judged by `stale_voice`.
    """
    own, above = play.hosts[name].address, play.hosts[play.server_of(name)].address
    crossed = [each for each in play.datagrams if {each.source[0], each.destination[0]} == {own, above}]
    upward = [each for each in crossed if each.source[0] == own]
    ends = {own: upward[-1].source, above: upward[-1].destination} if upward else {}
    for datagram in [each for each in crossed if ends and _is_voice(each) and each.time < play.world.now - 5][:100]:
        _inject(play, ends[datagram.source[0]], ends[datagram.destination[0]], datagram.data)
        await asyncio.sleep(0.02)


def stale_voice(datagrams, longest_delay):
    """The hosts that pass on a voice packet long after it was first sent. RTP's header is in the clear under a key."""
    first_sent = {}
    for datagram in filter(_is_voice, datagrams):
        if datagram.time - first_sent.setdefault(datagram.data[2:12], datagram.time) > longest_delay:
            yield datagram


async def repeat_join(play, name):
    """A member's Join comes many times over, as from someone who recorded it."""
    own = play.hosts[name].address
    handshake = [each for each in play.datagrams if each.source[0] == own and _is_handshake(each)]
    if not handshake:
        return
    join, seen = handshake[-1], len(play.datagrams)
    for _ in range(JOIN_COPIES):
        _inject(play, join.source, join.destination, join.data)
        await asyncio.sleep(0.003)
    answers = [each for each in play.datagrams[seen:] if each.destination == join.source and _is_handshake(each)]
    if len(answers) > MOST_ANSWERS:
        return f"a spent Join of {name}'s is answered {len(answers)} times"


async def guess(play, name):
    """A member who calls itself a dispatcher cancels an anonymous user's request by name, once that is queued."""
    settings = play.settings | {"server": play.server_of(name), "participant_type": "dispatcher"}
    radio = await play.world.radio("guest", **settings)
    while not play.programs[name][-1].all("queued") and play.now < play.case.scenario.duration:
        await asyncio.sleep(0.1)
    for user in (name, "nobody"):
        radio.dequeue(user)
        await asyncio.sleep(1)
    await radio.stop()
    if "removed" in (answers := [event["result"] for event in radio.all("dequeued")]):
        return f"a guess at the anonymous {name}'s name is answered {answers}"


async def equipment(play, server):
    return await play.fixed_members.take_turns(play.programs[server][-1])


def with_a_long_type(profile):
    """Of 64 characters and 256 bytes. ptt's own profile refuses that, but another client might send it."""
    return dataclasses.replace(profile, participant_type="\N{FIRE ENGINE}" * 64)


def _is_voice(datagram):
    return session.stream_of(datagram.data) is Stream.VOICE


def _is_handshake(datagram):
    kinds = (session.Sealed, session.Join, session.Welcome)
    return session.is_session(datagram.data) and datagram.data[0] & 0x1F in map(session.KINDS.index, kinds)


def _inject(play, source, destination, data):
    datagram = Datagram(play.world.now, source, destination, data)
    for host in play.world.network.hosts:
        for taker in host.sockets.get(destination[1], ()) if host.address == destination[0] else ():
            if host.admits(datagram) and taker.takes(source, destination):
                taker.enqueue(data, source)


KINDS = {each.__name__: each for each in (flood, crowd, replay, repeat_join, guess, equipment)}
