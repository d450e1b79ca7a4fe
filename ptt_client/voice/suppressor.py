"""WebRTC's noise suppressor, switched out while the room is quiet: there it only costs quality and 7 ms."""

from collections.abc import Callable

from ptt_client.errors import PttError
from ptt_client.voice.background import Background
from ptt_client.voice.pcm import RATE, Floats, faded, level_of_floats

TWELVE_DECIBELS = 1  # of its four strengths, the one that sounds best from 5 to 25 dB of signal to noise
LAG = RATE // 1000  # noise is measured as the change over this, which counts a harmless drone for less
NOISY, QUIET = 26.0, 30.0  # dB from the talker down to the room's least
IN_A_GAP = 8.0  # where it can be switched unheard


class Suppressor:
    def __init__(self) -> None:
        try:
            from pywebrtc_audio import NoiseSuppressor
        except ImportError:
            raise PttError(
                "noise is not suppressed: on a 64-bit system, run `pip install pywebrtc-audio` where ptt is installed"
            ) from None
        self._make = NoiseSuppressor
        self._process: Callable[[Floats], Floats] | None = None
        self._background = Background()

    def __call__(self, samples: Floats, speech_level: float, *, muted: bool) -> Floats:
        level = level_of_floats(samples[LAG:] - samples[:-LAG]) - 3
        self._background.add(level, len(samples), muted=muted)
        margin, in_a_gap = speech_level - self._background.level, level < self._background.level + IN_A_GAP
        if self._process is None and margin < NOISY and in_a_gap:
            self._process = self._make(RATE, 1, TWELVE_DECIBELS).process
            return faded(samples, self._process(samples))
        if self._process is None:
            return samples
        suppressed = self._process(samples)
        if margin < QUIET or not in_a_gap:
            return suppressed
        self._process = None
        return faded(suppressed, samples)
