"""What kind of file some bytes begin. Raw samples are none of them."""

import re

import numpy as np

from ptt_client.audio.files import mpeg

SHORTEST_HEAD = 16  # bytes that show any signature
LONGEST_HEAD = 6000  # and enough frames of a stream that has none
NOISE = 12_000  # the mean step between the "samples" of compressed data is over this, and that of sound far under it

_SIGNATURES = {
    "WAV": rb"RIF[FX]....WAVE|RF64|BW64|riff\x2e\x91",
    "AIFF": rb"FORM....AIF",
    "AU": rb"\.snd",
    "CAF": rb"caff",
    "FLAC": rb"fLaC",
    "Ogg": rb"OggS",
    "MP3": rb"ID3[\x02-\x04]\0",
    "MP4": rb"\0...(?:ftyp|styp|moov|moof|mdat|free|wide)",
    "WebM": rb"\x1a\x45\xdf\xa3",
    "AMR": rb"#!AMR",
    "AAC": rb"ADIF",
    "WMA": rb"\x30\x26\xb2\x75\x8e\x66",
    "AVI": rb"RIFF",
    "MPEG": rb"\0\0\x01[\xba\xb3]",
    "M2TS": rb"....G\x40[\0\x11].{189}G.{191}G",
    "MXF": rb"\x06\x0e\x2b\x34",
    "RealMedia": rb"\.RMF",
    "TTA": rb"TTA1",
    "FLV": rb"FLV\x01",
    "WavPack": rb"wvpk",
    "APE": rb"MAC [\0-\xff]\x0f",
    "NIST": rb"NIST_1A",
    "SILK": rb"\x02?#!SILK",
    "an archive": rb"PK\x03\x04|\x1f\x8b\x08[\0\x08]|\xfd7zXZ",
}
_TRANSPORT_PACKET = 188


def container_of(head: bytes) -> str | None:
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.S):
            return name
    # A stream of frames has no signature, and may have been joined at any point.
    for found in re.finditer(rb"[\xff\x47\x0b]", head if looks_compressed(head) else head[:1]):
        if stream := _stream_at(head, found.start(), mpeg.SURE_AFTER + (found.start() > 0)):
            return stream
    return None


def looks_compressed(data: bytes) -> bool:
    """Whether it would be loud noise as 16-bit samples."""
    steps = np.abs(np.diff(np.frombuffer(data, "<i2", len(data) // 2).astype(np.int32)))
    return len(steps) > 0 and bool(steps.mean() > NOISE)


def needs_more(head: bytes) -> bool:
    """Whether `container_of` cannot tell yet."""
    return len(head) < (LONGEST_HEAD if _frame_at(head, 0) else SHORTEST_HEAD)


def _stream_at(head: bytes, at: int, count: int) -> str | None:
    names = set()
    for _ in range(count):
        if (frame := _frame_at(head, at)) is None or head[at : at + 4] in head[at + 1 : at + frame[1]]:
            return None  # a steady tone may look like a header, but at every period
        names.add(frame[0])
        at += frame[1]
    return names.pop() if len(names) == 1 else None


def _frame_at(head: bytes, at: int) -> tuple[str, int] | None:
    """Its format and its size."""
    header = head[at : at + 8]
    if len(header) < 8:
        return None
    if frame := mpeg.frame_of(header[:4]):
        return "MP3", frame.size
    if header[0] == 0xFF and header[1] & 0xF6 == 0xF0 and (size := int.from_bytes(header[3:6]) >> 5 & 0x1FFF) > 7:
        return "AAC", size
    if header[0] == 0x47 and header[1] < 0x80 and 0 < header[3] >> 4 < 4 and head[at + _TRANSPORT_PACKET :][:1] in b"G":
        return "MPEG-TS", _TRANSPORT_PACKET
    if header.startswith(b"\x0b\x77") and header[5] >> 3 in (6, 8, 16):
        following = head.find(header[:2], at + 64)
        return "AC-3", following - at if following > 0 else len(head)
    return None
