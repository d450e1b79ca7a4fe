"""Tells pauses from words, so that playout changes its delay only where nobody hears it."""

from ptt_client.voice.pcm import RATE, Pcm, level

ALWAYS_QUIET = -60.0  # dBFS
ABOVE_NOISE = 8.0  # dB: how far over the noise floor a pause may be
BELOW_SPEECH = 18.0  # dB: and how far under recent speech it must be
NOISE_RISE = 3.0  # dB a second
SPEECH_FALL = 2.0
SHORTEST_PAUSE = RATE * 6 // 100  # shorter gaps belong to words, as the closure of a "p" does
WEAKEST_CONSONANT = 30.0  # dB under recent speech. A noise that is louder can hide the end of a word
SHORTEST_PAUSE_IN_NOISE = RATE * 14 // 100
GLANCE_GAP = RATE // 10


class Pauses:
    def __init__(self) -> None:
        self._noise = 0.0
        self._speech = -100.0
        self._quiet_for = SHORTEST_PAUSE
        self._skipped = 0

    def skip(self, pcm: Pcm) -> None:
        """While no pause is wanted, a glance now and then keeps up with the levels."""
        self._skipped += len(pcm)
        if self._skipped >= GLANCE_GAP:
            self.is_pause(pcm)
        self._quiet_for = 0

    def is_pause(self, pcm: Pcm) -> bool:
        seconds, self._skipped = max(self._skipped, len(pcm)) / RATE, 0
        loudness = level(pcm)
        self._noise = min(self._noise + NOISE_RISE * seconds, max(loudness, ALWAYS_QUIET))
        self._speech = max(self._speech - SPEECH_FALL * seconds, loudness)
        threshold = max(ALWAYS_QUIET, min(self._noise + ABOVE_NOISE, self._speech - BELOW_SPEECH))
        self._quiet_for = self._quiet_for + len(pcm) if loudness <= threshold else 0
        may_hide_speech = loudness > max(ALWAYS_QUIET, self._speech - WEAKEST_CONSONANT)
        return self._quiet_for > (SHORTEST_PAUSE_IN_NOISE if may_hide_speech else SHORTEST_PAUSE)
