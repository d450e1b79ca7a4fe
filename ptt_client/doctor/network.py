"""Checks of the network: the interface, and whether multicast passes each way between two doctors."""

import asyncio
import contextlib
import itertools
import secrets
import statistics
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass, field

from ptt_client.audio.streams import Pacer
from ptt_client.config.profile import Profile
from ptt_client.doctor import Finding
from ptt_client.errors import PttError, UsageError
from ptt_client.net.interfaces import Kind
from ptt_client.net.link import Datagram
from ptt_client.net.multicast import MulticastLink
from ptt_client.runtime import clock
from ptt_client.text import display_name
from ptt_client.voice.pcm import FRAME_SECONDS
from ptt_client.wire import Malformed, Stream, probe, rtcp
from ptt_client.wire.probe import Hearing, Probe

MEASURE_SECONDS = 5.0
MOST_SAMPLES = 500
ALL_STREAMS = 0b111
TOGETHER = 0.004  # probes that come this close were held back


@dataclass
class Peer:
    name: str
    first_heard: float
    streams: int = 0
    arrivals: dict[int, float] = field(default_factory=dict)  # by sequence number
    hears_us: Hearing | None = None

    def hearing(self, ssrc: int) -> Hearing:
        if len(self.arrivals) < 2:
            return Hearing(ssrc, self.streams, 0, 0, 0)
        loss = 1 - len(self.arrivals) / (max(self.arrivals) - min(self.arrivals) + 1)
        transits = sorted(at - sequence * FRAME_SECONDS for sequence, at in self.arrivals.items())
        jitter = transits[int(0.95 * (len(transits) - 1))] - transits[0]
        gaps = [later - earlier for earlier, later in itertools.pairwise(self.arrivals.values())]
        pauses = [gap for gap in gaps if gap > TOGETHER]
        batch = statistics.median(pauses) if 2 < len(pauses) < len(gaps) / 2 else 0
        return Hearing(
            ssrc, self.streams, round(100 * loss), *(min(round(1000 * each), 0xFFFF) for each in (jitter, batch))
        )


class Survey:
    busy = False

    def __init__(self, profile: Profile) -> None:
        self._name = profile.user or ""
        self._ssrc = secrets.randbits(32)
        self._sequence = 0
        self._hearings: tuple[Hearing, ...] = ()
        self.peers: dict[int, Peer] = {}
        self.radios: set[str] = set()
        self.warnings: dict[str, str] = {}
        self.link = MulticastLink(profile, profile.selected_channel(), self)

    def tick(self) -> None:
        streams = [Stream.VOICE]
        if self._sequence % 5 == 0:
            self._hearings = tuple(peer.hearing(ssrc) for ssrc, peer in self.peers.items())
            streams = list(Stream)
        for stream in streams:
            self.link.send(stream, probe.encode(stream, Probe(self._ssrc, self._sequence, self._name, self._hearings)))
        self._sequence = (self._sequence + 1) % 0x10000

    def receive(self, datagrams: list[Datagram]) -> None:
        for stream, data, source in datagrams:
            with contextlib.suppress(Malformed):
                self._hear(stream, probe.decode(stream, data), source[0])
            with contextlib.suppress(Malformed):
                if (
                    stream is Stream.REPORTS
                    and len(self.radios) < probe.MOST_HEARINGS
                    and (user := rtcp.decode(data).user)
                ):
                    self.radios.add(display_name(user))

    def _hear(self, stream: Stream, heard: Probe, host: str) -> None:
        if heard.ssrc in self.peers or len(self.peers) < probe.MOST_HEARINGS:
            peer = self.peers.setdefault(heard.ssrc, Peer(f"{display_name(heard.name)} ({host})", clock.monotonic()))
            peer.streams |= 1 << stream
            peer.hears_us = next((each for each in heard.hearings if each.ssrc == self._ssrc), None)
            if stream is Stream.VOICE and len(peer.arrivals) < MOST_SAMPLES:
                peer.arrivals.setdefault(heard.sequence, clock.monotonic())

    def moved(self, where: dict[str, object]) -> None:
        pass

    def warn(self, code: str, message: str) -> None:
        self.warnings[code] = message


async def check_network(profile: Profile, wait: float, prompt: Callable[[str], None]) -> AsyncIterator[Finding]:
    channel = profile.selected_channel()
    try:
        survey = Survey(profile)
    except UsageError:
        raise
    except PttError as error:
        yield Finding("FAIL", "interface", str(error))
        return
    with contextlib.closing(survey.link) as link:
        yield _interface(link)
        if link.guard.fingerprint:
            yield Finding("ok", "key", f"fingerprint {link.guard.fingerprint}")
        if not wait:
            return
        prompt(f"Waiting {wait:g} s for `ptt doctor` on another host...")
        pacer, began = Pacer(survey.tick), clock.monotonic()
        while clock.monotonic() < min(
            max((peer.first_heard + MEASURE_SECONDS for peer in survey.peers.values()), default=began + wait),
            began + wait + MEASURE_SECONDS,
        ):
            await asyncio.sleep(0.1)
        pacer.cancel()
    for code, message in survey.warnings.items():
        detail, _, fix = message.rpartition(": ") if code != "no_key" else (message, "", "give that host the key file")
        yield Finding(
            "FAIL" if code in ("send", "other_key", "no_key") else "warn",
            "key" if "key" in code else "network",
            detail or fix,
            fix,
        )
    if survey.radios:
        yield Finding("ok", "radios", "heard " + ", ".join(sorted(survey.radios)))
    ports = f"UDP {channel.port} to {(channel.port or 0) + 2}"
    if not survey.peers and not survey.warnings:
        fix = f"run it on two hosts at once. If you did, nothing from there arrives here: {_blocked_fix(ports, 'this')}"
        yield Finding("note", "multicast", "no other doctor was heard", fix)
    for ssrc, peer in survey.peers.items():
        for finding in judge_path(f"from {peer.name}", peer.hearing(ssrc), ports, "this"):
            yield finding
        for finding in judge_path(f"to {peer.name}", peer.hears_us, ports, "that"):
            yield finding


def _interface(link: MulticastLink) -> Finding:
    if link.offline:
        fix = "connect a cable or join a Wi-Fi network; `ptt devices` lists the interfaces for --interface"
        return Finding("FAIL", "interface", "no network: only this host would hear you", fix)
    if link.interface.kind in (Kind.VPN, Kind.VIRTUAL):
        return Finding(
            "warn", "interface", f"{link.interface} looks virtual", "if the others are elsewhere, use --interface"
        )
    return Finding("ok", "interface", str(link.interface))


def _blocked_fix(ports: str, host: str) -> str:
    return f"allow {ports} in {host} host's firewall; on Wi-Fi, turn off client isolation and multicast filtering"


def judge_path(path: str, hearing: Hearing | None, ports: str, receiver: str) -> Iterator[Finding]:
    if hearing is None or hearing.streams != ALL_STREAMS:
        missing = [stream.name.lower() for stream in Stream if hearing and not hearing.streams >> stream & 1]
        detail = f"nothing passes on the {' or '.join(missing)} port" if missing else "nothing passes"
        yield Finding("FAIL", "multicast", f"{path}: {detail}", _blocked_fix(ports, receiver))
        return
    detail = f"{path}: passes, {hearing.loss_percent}% loss, {hearing.jitter_ms} ms jitter"
    if hearing.loss_percent >= 5:
        fix = "move closer to the access point, raise its multicast rate, or use a cable"
        yield Finding("FAIL" if hearing.loss_percent > 40 else "warn", "multicast", detail, fix)
    else:
        yield Finding("ok", "multicast", detail if hearing.batch_ms else f"{detail}, no batching")
    if hearing.batch_ms:
        detail = f"{path}: batches every {hearing.batch_ms} ms: an access point holds multicast for dozing clients"
        yield Finding(
            "warn", "batching", detail, "use --profile wifi; or set its DTIM to 1 and turn off Wi-Fi power saving"
        )
