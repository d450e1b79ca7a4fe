"""Checks of the way to a server: its name, its port, the key, the channel, and then the round trip."""

import asyncio
import contextlib
import dataclasses
import secrets
import statistics
from collections.abc import AsyncIterator

from ptt_client.config.profile import Profile
from ptt_client.doctor import Finding
from ptt_client.errors import UsageError
from ptt_client.floor.vocabulary import Party
from ptt_client.net.link import Admission, Datagram
from ptt_client.net.protection import key_of
from ptt_client.net.server_link import ServerLink
from ptt_client.text import display_name, user_uri
from ptt_client.wire import Stream, rtcp

PINGS = 50
PING_GAP = 0.04
LAST_ANSWER = 0.5
SLOW = 0.3  # a round trip, past which a press feels late
MOST_NAMED = 12


class _Visit:
    """It joins as one who only listens, so nobody sees it come and go."""

    busy = False

    def __init__(self, profile: Profile) -> None:
        self._party = Party(secrets.randbits(32), user_uri(profile.user or "doctor"))
        self.present: set[str] = set()
        self.warnings: list[str] = []

    def receive(self, datagrams: list[Datagram]) -> None:
        for stream, data, _ in datagrams:
            if stream is Stream.REPORTS and (user := rtcp.decode(data).user):
                self.present.add(display_name(user))

    def moved(self, where: dict[str, object]) -> None:
        pass

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(message)

    def introduce(self) -> Party:
        return self._party

    def admitted(self, admission: Admission) -> None:
        pass

    def trouble(self, message: str | None) -> None:
        pass


async def check_server(profile: Profile) -> AsyncIterator[Finding]:
    channel, visit = profile.selected_channel(), _Visit(profile)
    key = key_of(channel)
    if key is not None:
        yield Finding("ok", "key", f"fingerprint {key.fingerprint}")
    with contextlib.closing(ServerLink(dataclasses.replace(profile, listen_only=True), channel, visit, key)) as link:
        link.start()
        with contextlib.suppress(UsageError):
            await link.settled()
        for warning in visit.warnings:
            yield Finding("warn", "key", *_apart(warning))
        if link.welcome is None or link.path is None:
            yield Finding("FAIL", "server", *_apart(link.problem or ""))
            return
        where = f"{link.server} at {link.path.address[0]}, from {link.view().interface} ({link.path.local[0]})"
        yield Finding("ok", "server", where)
        times = await _round_trips(link)
        names = sorted(visit.present)
        here = ", ".join(names[:MOST_NAMED]) + (" and more" if names[MOST_NAMED:] else "") or "nobody"
        yield Finding("ok", "channel", f"{link.welcome.channel}, with {here} on it")
        if link.welcome.priority < profile.priority:
            detail = f"the server counts your priority as {link.welcome.priority} at most"
            yield Finding("warn", "priority", detail, "raise it under [members] in the server's profile")
        yield _judge(times)


def _apart(message: str) -> tuple[str, str]:
    detail, _, fix = message.partition(": ")
    return detail, fix


async def _round_trips(link: ServerLink) -> list[float | None]:
    """None for each ping that was lost."""
    answered: dict[int, float] = {}
    sent: dict[int, float] = {}
    now = asyncio.get_running_loop().time
    link.membership.on_pong = lambda token: answered.update({token: now()})
    for _ in range(PINGS):
        link.ping()
        sent[link.membership.pings] = now()
        await asyncio.sleep(PING_GAP)
    await asyncio.sleep(0 if sent.keys() <= answered.keys() else LAST_ANSWER + (link.membership.round_trip or 0))
    return [answered[token] - at if token in answered else None for token, at in sent.items()]


def _judge(times: list[float | None]) -> Finding:
    answered = sorted(time for time in times if time is not None)
    loss = 1 - len(answered) / len(times)
    if not answered:
        return Finding("FAIL", "round trip", "no ping was answered", "check that the server still runs")
    middle = statistics.median(answered)
    detail = f"{middle * 1000:.1f} ms, at worst {answered[-1] * 1000:.1f} ms, {loss:.0%} lost there and back"
    if loss >= 0.1:
        return Finding("FAIL" if loss > 0.65 else "warn", "round trip", detail, "move closer, or use a cable")
    if middle > SLOW:
        return Finding("warn", "round trip", detail, "each press waits that long: use a server nearer to the group")
    return Finding("ok", "round trip", detail)
