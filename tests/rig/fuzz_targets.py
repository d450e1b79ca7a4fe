"""Every parser that the project wrote, as a function of bytes that must not fail.

The property tests run these briefly, and scripts/fuzz.py runs them under atheris. Where a parser
feeds something with state, the target feeds that too. Each has seeds: inputs that are right.
"""

import contextlib
import dataclasses
import io
import itertools
import json
import os
import tempfile
from pathlib import Path
from unittest import mock

import soundfile

from ptt_client.audio.files.reading import read_frames
from ptt_client.bots.script import read_script
from ptt_client.config.floor import FloorSettings
from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.floor.bridging import ToGroup, ToServer, Voice
from ptt_client.floor.control import CallSetup
from ptt_client.floor.factory import arbitration_for, bridge_for, floor_control_for
from ptt_client.floor.gateway import server_side
from ptt_client.floor.off_network.machine import Floor
from ptt_client.floor.serving import UPSTREAM, Send, Terms
from ptt_client.monitor.analyser import Analyser
from ptt_client.monitor.text import as_text
from ptt_client.net.capture.writing import pcap_header, pcap_record
from ptt_client.net.link import Captured
from ptt_client.radio.sequences import KeyDecoder
from ptt_client.report import summary
from ptt_client.report.page import page
from ptt_client.report.reading import Reader
from ptt_client.report.review import Review
from ptt_client.report.spool import Scratch
from ptt_client.report.table import write_table
from ptt_client.runtime.progress import Progress
from ptt_client.simulator.scenario import load_scenario
from ptt_client.voice.jitter import Jitter
from ptt_client.voice.playout import Playout
from ptt_client.wire import Malformed, Stream, floor, probe, rtcp, rtp, session
from ptt_client.wire.session_keys import Handshake
from ptt_client.wire.srtp import GroupKey, KeyedGuard
from rig import captures
from rig import floor as b
from rig.exchange import Exchange
from rig.sound import words
from rig.stories import message_of

SPLIT = b"\xfe\xed"
KEY = GroupKey(bytes(32))
_folder = tempfile.TemporaryDirectory()


def _file(data):
    path = Path(_folder.name, "input")
    path.write_bytes(data)
    return path


def _watcher(served=False):
    def check(event):
        assert event.to_json().isascii() and (as_text(event) or "").isprintable()

    return Analyser("channel", check, served=served)


def floor_messages(data):
    machine, analyser = Floor(FloorSettings(), b.uri(b.ME), b.ME), _watcher()
    machine.press(0)
    for step, datagram in enumerate(data.split(SPLIT)[:40], 3):
        machine.advance(now := step * 0.05)
        analyser.see(now, Stream.FLOOR, datagram)
        if len(datagram) < 4:
            (machine.press, machine.let_go, machine.cancel, machine.ask_position)[len(datagram)](now)
        with contextlib.suppress(Malformed):
            for message in floor.decode(datagram):
                machine.receive(now, message)
        for sent in machine.outputs():
            assert not isinstance(sent, floor.Message) or len(floor.encode(sent)) <= 1200


def served_floor(data):
    """Both ends of on-network floor control. A datagram's length picks the member and the policy."""
    policy = [{}, {"recovery": False}, {"dual_floor": True}, {"talkers": 3}, {"cut_in": True}][len(data) % 5]
    settings = OnNetworkSettings(**policy)
    server, member = arbitration_for(settings, 9, 0), floor_control_for(settings, "a:", 1, served=True)
    analyser = _watcher(served=True)
    member.start(0, CallSetup())
    for ssrc in range(3):
        server.add(0, Terms(ssrc, "u" * 255, recovery=ssrc > 0, participant_type="dispatcher"))
    for step, datagram in enumerate(data.split(SPLIT)[:40]):
        analyser.see(now := step * 0.3, Stream.FLOOR, datagram)
        if len(datagram) < 4:
            (member.press, member.let_go, member.cancel, member.ask_position)[len(datagram)](now)
            server.voice(now, step % 3)
        with contextlib.suppress(Malformed):
            for message in floor.decode(datagram):
                server.receive(now, message.ssrc % 3, message)
                member.receive(now, message)
        member.view(now)
        sent = [each.message for each in server.outputs() if isinstance(each, Send)] + member.outputs()
        assert all(len(floor.encode(each)) <= 1400 for each in sent if isinstance(each, floor.Message))


@mock.patch.object(server_side, "MAX_ROUNDS", 10**9)  # so that an exchange without end shows
def links(data):
    """A site from above and below, and a gateway from both of its sides. A datagram's length picks the way in."""
    settings = OnNetworkSettings(**[{}, {"recovery": False}, {"dual_floor": True}, {"talkers": 2}][len(data) % 4])
    site, gateway = arbitration_for(settings, 9, 0, "here", upstream=True), bridge_for(settings, 9, 0, "here")
    site.add(0, Terms(1, "a:", recovery=True))
    site.add(0, Terms(8, "below", recovery=True, site=True))
    site.signal(0, 8, session.Claims(1, b"", b""))
    for step, datagram in enumerate(data.split(SPLIT)[:40]):
        now, way = 1 + step * 0.1, len(datagram) // 4 % 3
        site.advance(now)
        gateway.advance(now)
        if len(datagram) < 4:
            answer = session.Answer(len(datagram), len(datagram) > 0, ())
            site.signal(now, UPSTREAM, answer)
            gateway.from_server(now, answer)
            site.voice(now, (UPSTREAM, 8)[step % 2], len(datagram))
            site.voice(now, 1)
            gateway.from_group(now, Voice(step % 3), None)
            gateway.from_server(now, Voice(step % 4))
        with contextlib.suppress(Malformed):
            if session.is_session(datagram) and isinstance(said := session.decode(datagram)[1], session.Linking):
                site.signal(now, (UPSTREAM, 8)[step % 2], said)
            for message in floor.decode(datagram):
                site.receive(now, (UPSTREAM, 1, 8)[way], message)
                gateway.from_group(now, message, None) if way else gateway.from_server(now, message)
        sent = [each.message for each in site.outputs() if isinstance(each, Send)]
        sent += [each.what for each in gateway.outputs() if isinstance(each, ToGroup | ToServer)]
        assert all(floor.encode(each) for each in sent if isinstance(each, floor.Message))
        assert min(site.deadline, gateway.deadline) >= now


def sessions(data):
    """At a server, from a member and from a stranger; and at a member, from its server."""
    exchange = Exchange(fixed=[{"user": "f", "address": "192.0.2.9", "port": 9}])
    member = exchange.join("a", ssrc=1)
    for datagram in data.split(SPLIT)[:10]:
        assert sum(map(len, exchange.inject(("203.0.113.1", 1), datagram))) <= len(datagram)
        exchange.inject(member.address, datagram)
        exchange.inject(("192.0.2.9", 9), datagram)
        member.session.receive(exchange.now, datagram)
        exchange.members.clear()
        exchange.run(0.1)
    assert "internal" not in [each["code"] for each in exchange.all("warning")]


def voice(data):
    playout, analyser, dry_at = None, _watcher(), 0.0
    for step, datagram in enumerate(data.split(SPLIT)[:20]):
        analyser.see(now := step * 0.02, Stream.VOICE, datagram)
        with contextlib.suppress(Malformed):
            packet = rtp.decode(datagram)
            playout = playout or Playout(now, packet, Jitter())
            playout.add(now, packet)
            dry_at = max(dry_at, now)
            dry_at += sum(map(len, playout.pull(now, dry_at))) / 48000
            assert dry_at - now < 8 and playout.arrivals.lost >= 0
            rtcp.encode(rtcp.Report(1, "a", (playout.arrivals.reception(),)))
    analyser.finish(1)


def redundancy(data):
    with contextlib.suppress(Malformed):
        packet = rtp.decode(b"\x80\x3f" + bytes(10) + data)
        assert rtp.decode(rtp.encode(packet)) == packet


def reports(data):
    _watcher().see(0, Stream.REPORTS, data)
    with contextlib.suppress(Malformed):
        report = rtcp.decode(data)
        assert rtcp.decode(rtcp.encode(report)) == report
    for stream in Stream:
        with contextlib.suppress(Malformed):
            probe.decode(stream, data)


_FLOOR = [
    floor.encode(each)
    for each in (
        b.request(1),
        b.request(2, 5),
        b.granted(2, b.ME, [1, 3]),
        b.deny(1),
        b.position(1, 2),
        b.taken(99),
        b.release(99),
    )
]
_OPUS = bytes.fromhex("78 0b e4 c1 36 ec c5 80")
_VOICE = [rtp.encode(rtp.Packet(1, n, 960 * n, _OPUS, [rtp.Frame(960, _OPUS)] * (n % 2))) for n in (1, 2, 5, 4)]
_SEALED = {
    KeyedGuard(KEY, "").protect(stream, data): data
    for stream, data in ((Stream.VOICE, _VOICE[0]), (Stream.FLOOR, _FLOOR[0]))
}


def protected(data):
    receiver = KeyedGuard(KEY, "")
    for stream in Stream:
        with contextlib.suppress(Malformed):
            assert receiver.unprotect(stream, data) in _SEALED.values()


def key_sequences(data):
    decoder = KeyDecoder()
    for part in data.split(SPLIT):
        decoder.feed(part.decode(errors="surrogateescape"))
        assert len(decoder._pending) < 80
    decoder.flush()


def scripts(data):
    with contextlib.suppress(UsageError):
        # A `say` opens whatever file it names, so it is kept to names in one folder.
        read_script(_file(data.replace(b"/", b"").replace(b"~", b"~nobody-")), Profile())


def settings(data):
    for load in (Profile.load, load_scenario):
        with contextlib.suppress(UsageError):
            load(_file(data))


def logs(data):
    with contextlib.suppress(UsageError), contextlib.closing(Scratch()) as scratch:
        found = [
            log
            for part in data.split(SPLIT)[:3]
            for log in Reader(Profile(), scratch, Progress()).read({_file(part): None})
        ]
        review = Review(found, scratch, Progress())
        assert "".join(page(review, Path())).count("</script") == 2
        write_table(review, table := io.StringIO())
        table.getvalue().encode()
        summary.urgent_calls(review)


def sound_files(data):
    with contextlib.suppress(UsageError), mock.patch.dict(os.environ, PATH=""):  # ffmpeg is not ours to fuzz
        for _ in itertools.islice(read_frames(_file(data)), 500):
            pass


def _sound(container, coding):
    soundfile.write(memory := io.BytesIO(), words([1], 8000)[:1200], 8000, coding, format=container)
    return memory.getvalue() * 2


def _log(*events):
    return "".join(
        json.dumps({"time": 1e9 + at, "event": name, **keys}) + "\n" for at, (name, keys) in enumerate(events)
    ).encode()


_BURST = (
    "burst",
    {"user": "b", "ssrc": 2, "id": 5, "seconds": 1, "packets": 50, "lost": 1, "began": 1e9, "channel": "c"},
)
_STATES = [("state", {"state": state}) for state in ("pending_request", "queued", "has_permission", "silence")]
_BOT_LOG = _log(
    ("ready", {"user": "a", "group": "g", "format": 1}),
    *_STATES,
    ("call", {"kind": "peril"}),
    ("alert", {"kind": "emergency", "ssrc": 2}),
    ("denied", {"reason": "r"}),
    ("revoked", {"reason": "preempted"}),
    _BURST,
)
_KINDS = ("request", "queue_position_info", "granted", "taken", "deny", "release")
_FIELDS = {"ssrc": 1, "sender": "a", "user": "a", "queue_info": {"position": 1}, "reject": {"phrase": "p"}}
_MONITOR_LOG = _log(
    ("log", {"format": 1, "channels": {"c": "g"}}), *(("floor", {"kind": kind, **_FIELDS}) for kind in _KINDS), _BURST
)
_CAPTURE = pcap_header() + b"".join(
    pcap_record(Captured(1e9, ("192.0.2.2", 1), ("239.255.38.1", port), data))
    for port, data in ((24382, _FLOOR[0]), (24380, _VOICE[0]))
)
_PCAPNG = captures.pcapng(
    captures.turn("a", 1, 0, [1])[:4], [(101, b"", 9, 0), (1, bytes(12) + b"\x81\0\0\1\x08\0", 6, 1)]
)
_SCRIPT = b"""repeat 2 # twice\n press\n wait has_permission 4 s\n try say "a b.wav"\nend
wait random 40ms 1\npriority 3
emergency on\nexpect no burst user=alpha lost<=2 within 1\nwait talker "a b" 2\nchannel 1\nseed 1\nreplay\nquit"""
_PROFILE = b'user = "a"\nT201 = 40ms\nkey_file = "k"\nrecord = "~/r"\n'
_PROFILE += b'[members]\na = 1\n[[channel]]\nname = "n"\npeer = "::1"\nport = 2000\n'
_PROFILE += b'[[channel]]\nserver = "[::1]:9"\ntalkers = 2\n[[fixed]]\nuser = "f"\naddress = "::1"\nport = 1\n'
_SCENARIO = (
    b'duration = 1\n[network]\nloss = 0.1\n[[one_way]]\nusers = ["a"]\n[[user]]\nname = "a"\nactions = [[1, "press"]]\n'
)

_SERVED = [
    floor.encode(message_of(ssrc, words.split()))
    for ssrc, words in enumerate(
        [
            *(
                "request",
                "request 5 #1",
                "request emergency",
                "granted a 30 ack",
                "taken b+c multi queue=d",
                "position 1",
            ),
            *("dequeue a+b", "release ack", "revoke 4 dual", "flow 0", "finished b", "idle #9", "ack 1", "result 0"),
        ]
    )
]
_SESSION = [
    session.encode(1, said)
    for said in (
        session.Hello(bytes(16), "default"),
        session.Join(bytes(16), bytes(20), 1, bytes(16), "", "b:"),
        session.Ping(1),
        session.RosterPage(0, 9, ((2, "b:"),)),
        session.Heard(2, 9),
        session.Overheard(_FLOOR[0]),
        session.Leave(),
    )
] + [Handshake(KEY).seal(1, session.Hello(bytes(16), ""))]

_TRACKED = [
    floor.encode(
        dataclasses.replace(*floor.decode(each), user="b:", track_info=floor.TrackInfo(1, "unknown", (at % 3,)))
    )
    for at, each in enumerate(_SERVED)
]
_LINKING = [session.encode(1, said) for said in (session.Claims(2, _TRACKED[0], _TRACKED[2]), session.Probe(3, False))]

TARGETS = {
    links: [
        SPLIT.join([b"", b"1", *_TRACKED, *_LINKING]),
        SPLIT.join([b"", _LINKING[0], b"1", *_FLOOR, b"12", *_SERVED]),
    ],
    served_floor: [SPLIT.join([b"", *_SERVED]), SPLIT.join([*_SERVED[:3], b"1", *_SERVED[:2:-1]])],
    sessions: [SPLIT.join(_SESSION), SPLIT.join([_SERVED[1], *_VOICE, _SERVED[7]])],
    floor_messages: [SPLIT.join(_FLOOR), SPLIT.join([_FLOOR[0], b"1", _FLOOR[5], b"", *_FLOOR[4:1:-1]])],
    voice: [SPLIT.join(_VOICE)],
    redundancy: [_VOICE[0][12:]],
    reports: [
        rtcp.encode(rtcp.Report(1, "a", (rtcp.Reception(2, 0.5, 1, 1, 1),), rtcp.SenderInfo(1, 2, 3, 4), True)),
        probe.encode(Stream.FLOOR, probe.Probe(1, 2, "a", (probe.Hearing(1, 7, 0, 0, 0),))),
    ],
    protected: list(_SEALED),
    key_sequences: [b"\x1b[32;1:3u\x1b[?11u\x1b[?62;4c\x1b[O\x1b[99;5u\x1b[1;1:2A\x1b[11~a\x1b[4" + SPLIT + b"7:63;2u"],
    scripts: [_SCRIPT, _SCRIPT.replace(b' try say "a b.wav"\n', b"")],
    settings: [_PROFILE, _SCENARIO],
    logs: [_BOT_LOG + SPLIT + _MONITOR_LOG, _CAPTURE, _PCAPNG],
    sound_files: [
        _sound(*each) for each in (("WAV", "ULAW"), ("OGG", "OPUS"), ("FLAC", "PCM_16"), ("MP3", "MPEG_LAYER_III"))
    ],
}
