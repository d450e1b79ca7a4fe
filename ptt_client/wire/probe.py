"""The doctor's probes. On the voice port they are RTP of type 127; on the others, RTCP APP named PTTD.

Radios ignore both. Each probe says how its sender hears every other doctor, so either end can judge both ways.
"""

import struct
from typing import NamedTuple

from ptt_client.wire import Malformed, Stream, rtcp

PAYLOAD_TYPE = 127
NAME = b"PTTD"
MOST_HEARINGS = 32
_RTP = struct.Struct("!BBHII")
_HEARING = struct.Struct("!IBBHH")


class Hearing(NamedTuple):
    ssrc: int
    streams: int  # a bit for each Stream on which it was heard
    loss_percent: int
    jitter_ms: int
    batch_ms: int  # 0 when packets do not come in batches


class Probe(NamedTuple):
    ssrc: int
    sequence: int
    name: str
    hearings: tuple[Hearing, ...]


def encode(stream: Stream, probe: Probe) -> bytes:
    name, hearings = probe.name.encode()[:255], probe.hearings[:MOST_HEARINGS]
    body = bytes([len(name), len(hearings)]) + name + b"".join(_HEARING.pack(*each) for each in hearings)
    if stream is Stream.VOICE:
        return _RTP.pack(0x80, PAYLOAD_TYPE, probe.sequence, probe.sequence * 960, probe.ssrc) + body
    return rtcp.frame(rtcp.APP, 0, rtcp.padded(probe.ssrc.to_bytes(4) + NAME + body))


def decode(stream: Stream, data: bytes) -> Probe:
    if len(data) < 14:
        raise Malformed("not a probe")
    if stream is Stream.VOICE and data[1] == PAYLOAD_TYPE:
        _, _, sequence, _, ssrc = _RTP.unpack_from(data)
    elif stream is not Stream.VOICE and data[1] == rtcp.APP and data[8:12] == NAME:
        sequence, ssrc = 0, int.from_bytes(data[4:8])
    else:
        raise Malformed("not a probe")
    start = 14 + data[12]
    end = start + data[13] * _HEARING.size
    if end > len(data):
        raise Malformed("a probe is shorter than it says")
    hearings = tuple(Hearing(*each) for each in _HEARING.iter_unpack(data[start:end]))
    return Probe(ssrc, sequence, data[14:start].decode(errors="ignore"), hearings)
