"""libopus, with the checks that its binding leaves out."""

import functools
from typing import Any

import numpy as np

from ptt_client.errors import PttError
from ptt_client.voice.pcm import FRAME, RATE, Pcm, silence
from ptt_client.wire.rtp import opus_samples

SHORTEST = 120  # concealment comes in multiples of 2.5 ms
LONGEST_CONCEALMENT = RATE // 10


@functools.cache
def library() -> Any:
    try:
        import opuslib_next
    except Exception as error:  # the binding raises a bare Exception
        raise PttError("libopus is missing: install it (on Debian, `sudo apt install libopus0`)") from error
    return opuslib_next


class Encoder:
    def __init__(self, kilobits: int) -> None:
        self._opus = library().Encoder(RATE, 1, "voip")
        self._kilobits = 0
        self.set_bitrate(kilobits)

    def set_bitrate(self, kilobits: int) -> None:
        if kilobits != self._kilobits:
            self._kilobits = kilobits
            self._opus.bitrate = kilobits * 1000

    def encode(self, frame: Pcm) -> bytes:
        if frame.shape != (FRAME,) or frame.dtype != np.int16:
            raise ValueError(f"a frame is {FRAME} samples of 16 bits")
        packet: bytes = self._opus.encode(frame.tobytes(), FRAME)
        return packet


class Decoder:
    def __init__(self) -> None:
        self._opus = library().Decoder(RATE, 1)

    def decode(self, packet: bytes) -> Pcm:
        """A packet that libopus refuses is concealed."""
        samples = opus_samples(packet)
        try:
            return np.frombuffer(self._opus.decode(packet, samples), np.int16)
        except library().OpusError:
            return self.conceal(samples)

    def conceal(self, samples: int) -> Pcm:
        """A guess at what was lost, then silence."""
        pcm = silence(samples)
        if guessed := min(samples, LONGEST_CONCEALMENT) // SHORTEST * SHORTEST:
            pcm[:guessed] = np.frombuffer(self._opus.decode(b"", guessed), np.int16)
        return pcm
