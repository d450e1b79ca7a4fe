"""Decoding Ogg Opus (RFC 7845), which is what messengers send.

libsndfile stops at a page whose position is a little off, and recorders that go by the clock write many of those.
"""

import contextlib
import itertools
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ptt_client.audio.files import ogg
from ptt_client.audio.files.parts import Part
from ptt_client.audio.files.source import WORTH_TELLING, Fault, Source, damaged
from ptt_client.voice import opus
from ptt_client.voice.pcm import RATE, Floats

LONGEST_PACKET = 5760  # samples
_HEAD = struct.Struct("<8sBBHIhB")


def source_of(path: Path, part: Part) -> Source | None:
    """None unless it is mono or stereo Opus."""
    with path.open("rb") as file:
        file.seek(part.start)
        first = next(ogg.pages_in(file, part.start, part.end), None) if file.read(4) == b"OggS" else None
        if first is None or len(first.body) < _HEAD.size:
            return None
        signature, _, channels, pre_skip, _, gain, mapping = _HEAD.unpack_from(first.body)
        if signature != b"OpusHead" or mapping != 0 or channels not in (1, 2):
            return None
        last = ogg.last_page(file, part.start, part.end)
    library, serial = opus.library(), first.serial

    def blocks(fault: Fault) -> Iterator[Floats]:
        decoder, position, lost = library.Decoder(RATE, channels), 0, 0
        number = granule = 0  # of the page before
        with path.open("rb") as file:
            packets = ogg.packets_in(ogg.pages_in(file, part.start, part.end), serial)
            for page, on_it in itertools.groupby(packets, key=lambda each: each[1]):
                data = b""
                for packet, _ in on_it:
                    with contextlib.suppress(library.OpusError):
                        if packet and not packet.startswith((b"OpusHead", b"OpusTags")):
                            data += decoder.decode_float(packet, LONGEST_PACKET)
                block = np.frombuffer(data, np.float32).reshape(-1, channels)
                if len(block) and page.number != number + 1:
                    lost += max(page.granule - granule - len(block), 0)
                elif page.flags & ogg.LAST and page.granule > granule:
                    block = block[: page.granule - granule]
                yield block[max(pre_skip - position, 0) :] * np.float32(10 ** (gain / 256 / 20))
                position, number, granule = position + len(block), page.number, page.granule
        if lost > WORTH_TELLING * RATE:
            fault(damaged(lost / RATE))

    return Source(RATE, channels, max(last.granule - pre_skip, 0) / RATE if last else None, blocks)
