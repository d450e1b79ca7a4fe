"""libopus, with the checks that its binding leaves out.

Frames go straight to the binding's C functions. Its wrappers pass every sample through a Python
list, which costs as much as decoding does.
"""

import ctypes
import functools
from typing import Any

import numpy as np

from ptt_client.errors import PttError
from ptt_client.voice.pcm import FRAME, RATE, Pcm, silence
from ptt_client.wire.rtp import opus_samples

LARGEST_PACKET = 1000
SHORTEST = 120  # concealment comes in multiples of 2.5 ms
LONGEST_CONCEALMENT = RATE // 10
COMPLEXITY = 5  # of 10: the top half doubles the work and gains little for speech
FULL_BAND_FROM = 48  # kb/s. Below it, speech is clearer with all the bits spent under 8 kHz.


@functools.cache
def library() -> Any:
    try:
        import opuslib_next
    except Exception as error:  # the binding raises a bare Exception
        raise PttError("libopus is missing: install it (on Debian, `sudo apt install libopus0`)") from error
    return opuslib_next


class Encoder:
    """Short frames with bits to spare use the low-delay mode, which looks 2.5 ms ahead in place of 6.5."""

    def __init__(self, kilobits: int, frame: int = FRAME) -> None:
        low_delay = frame < FRAME and kilobits >= FULL_BAND_FROM
        self._opus = library().Encoder(RATE, 1, "restricted_lowdelay" if low_delay else "voip")
        self._opus.complexity = COMPLEXITY
        self._call = library().api.encoder.libopus_encode
        self._samples, self._packet = (ctypes.c_int16 * frame)(), ctypes.create_string_buffer(LARGEST_PACKET)
        self._input = np.frombuffer(memoryview(self._samples), np.int16)
        self._kilobits = 0
        self.set_bitrate(kilobits)

    def set_bitrate(self, kilobits: int) -> None:
        if kilobits != self._kilobits:
            self._kilobits = kilobits
            self._opus.bitrate = kilobits * 1000
            self._opus.max_bandwidth = (
                library().BANDWIDTH_FULLBAND if kilobits >= FULL_BAND_FROM else library().BANDWIDTH_WIDEBAND
            )

    def encode(self, frame: Pcm) -> bytes:
        if frame.shape != self._input.shape or frame.dtype != np.int16:
            raise ValueError(f"a frame is {len(self._input)} samples of 16 bits")
        self._input[:] = frame
        size = self._call(self._opus.encoder_state, self._samples, len(frame), self._packet, LARGEST_PACKET)
        if size < 0:
            raise library().OpusError(size)
        return ctypes.string_at(self._packet, size)


class Decoder:
    def __init__(self) -> None:
        self._opus = library().Decoder(RATE, 1)
        self._call = library().api.decoder.libopus_decode
        self._before_guesses: bytes | None = None  # the state, which libopus allows to be copied

    def decode(self, packet: bytes) -> Pcm:
        """A packet that libopus refuses is concealed."""
        samples = opus_samples(packet)
        pcm = self._decode(packet, samples)
        if pcm is None:
            pcm = self.conceal(samples)
        self._before_guesses = None
        return pcm

    def conceal(self, samples: int) -> Pcm:
        """A guess at what was lost, then silence."""
        if self._before_guesses is None:
            size = library().api.decoder.libopus_get_size(1)
            self._before_guesses = ctypes.string_at(self._opus.decoder_state, size)
        pcm = silence(samples)
        if guessed := min(samples, LONGEST_CONCEALMENT) // SHORTEST * SHORTEST:
            guess = self._decode(None, guessed)
            pcm[:guessed] = 0 if guess is None else guess
        return pcm

    def forget_guesses(self) -> None:
        """Go back to the last packet. The next one builds on that, and after a guess takes 0.1 s to come right."""
        if self._before_guesses is not None:
            ctypes.memmove(self._opus.decoder_state, self._before_guesses, len(self._before_guesses))

    def _decode(self, packet: bytes | None, samples: int) -> Pcm | None:
        out = (ctypes.c_int16 * samples)()
        count = self._call(self._opus.decoder_state, packet, len(packet or b""), out, samples, 0)
        return np.frombuffer(memoryview(out), np.int16) if count == samples else None
