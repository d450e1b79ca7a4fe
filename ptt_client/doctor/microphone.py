"""Judges a recording from the microphone, and says what to change. No I/O."""

from collections.abc import Iterator

import numpy as np

from ptt_client.config.profile import Profile
from ptt_client.doctor import Finding
from ptt_client.voice.conditioning import Conditioner
from ptt_client.voice.gain import DEAD, silence_fix
from ptt_client.voice.opus import Decoder, Encoder
from ptt_client.voice.pcm import RATE, Pcm, to_floats

FAINT = -45.0  # dBFS, in the loudest frame
SPOKE = 10.0  # dB from the room up to the loudest frame
TOO_NOISY, NOISY = 12.0, 25.0  # dB from the room up to speech
NOTICEABLE_OFFSET = 0.01
ECHO_STANDS_OUT = 12.0  # times the spread of chance likeness
DYING_AWAY = 0.15


class Sample:
    """What was said, and what others would have heard."""

    def __init__(self, frames: list[Pcm], profile: Profile) -> None:
        self._profile, self._conditioner = profile, Conditioner(profile)
        encoder, decoder = Encoder(profile.bitrate), Decoder()
        self._levels, heard, self._clipping = [], [], False
        for frame in frames:
            self._levels.append((cleaned := self._conditioner.clean(frame)).level)
            heard.append(decoder.decode(encoder.encode(self._conditioner.finish(cleaned))))
            self._clipping |= self._conditioner.watch.clipping
        self.as_heard = np.concatenate(heard)
        self._loudest = max(self._levels)
        self._room, self._speech = (float(each) for each in np.percentile(self._levels, (10, 90)))

    @property
    def silent(self) -> bool:
        return self._loudest - self._profile.input_gain < DEAD

    def findings(self) -> Iterator[Finding]:
        yield self._level()
        if self.silent:
            return
        if self._loudest - self._room >= SPOKE:
            yield self._noise()
            if self._profile.vox:
                yield self._threshold()
        rumble = self._conditioner.rumble
        if rumble.rumble:
            fix = "it is filtered out; if it is still heard, shield the microphone, or try another socket or cable"
            yield Finding("note", "noise", "there is hum or rumble", fix)
        if abs(rumble.offset) > NOTICEABLE_OFFSET:
            yield Finding("note", "noise", f"the card has a DC offset of {abs(rumble.offset):.0%}, which is removed")

    def _level(self) -> Finding:
        loudest = f"{self._loudest:.0f} dBFS at the loudest"
        if self.silent:
            return Finding("FAIL", "microphone", "it is silent", silence_fix())
        if self._clipping:
            return Finding("warn", "microphone", "it is clipping", "lower its level in the system's mixer")
        if self._loudest - self._room < SPOKE:
            fix = "if you spoke, come closer to it, or choose another with --input"
            return Finding("warn", "microphone", f"no speech stood out from {self._room:.0f} dBFS of noise", fix)
        if self._loudest < FAINT:
            gain = min(self._profile.input_gain - 20 - self._loudest, 40)
            fix = f"raise it in the system's mixer, or use --set input_gain={gain:.0f} --set auto_level=on"
            return Finding("warn", "microphone", f"it is faint: {loudest}", fix)
        return Finding("ok", "microphone", loudest)

    def _noise(self) -> Finding:
        margin = self._speech - self._room
        detail = f"your voice is {min(margin, 60):.0f} dB above the room"
        if self._conditioner.problem:
            return Finding("warn", "noise", *self._conditioner.problem.split(": ", 1))
        if margin < NOISY and not self._profile.noise_suppression:
            return Finding("warn", "noise", detail, "speak closer, or use --set noise_suppression=on")
        if margin < TOO_NOISY:
            return Finding("warn", "noise", detail, "speak closer, or use a headset")
        return Finding("ok", "noise", detail)

    def _threshold(self) -> Finding:
        if self._speech - 6 > self._profile.vox_threshold:
            return Finding("ok", "vox", "your voice is well above vox_threshold")
        fix = f"use --set vox_threshold={max(self._speech - 12, -80):.0f}"
        return Finding("warn", "vox", "your voice may not reach vox_threshold", fix)


def judge_echo(played: Pcm, captured: Pcm, profile: Profile) -> Finding:
    """Both begin at the same moment. Phase alone is compared, which gives one sharp peak in any room."""
    size = len(played) + len(captured)
    cross = np.fft.rfft(to_floats(captured), size) * np.fft.rfft(to_floats(played), size).conj()
    speech = cross[: size * 4000 // RATE]
    likeness = np.abs(np.fft.irfft(speech / (np.abs(speech) + 1e-12), size)[: len(captured)])
    if likeness.max() <= ECHO_STANDS_OUT * float(np.sqrt(np.mean(likeness**2))):
        return Finding("ok", "echo", "the microphone does not hear the speaker")
    delay = int(likeness.argmax()) / RATE
    detail = f"the microphone hears the speaker after {delay * 1000:.0f} ms"
    if delay + DYING_AWAY <= profile.echo_guard:
        return Finding("ok", "echo", f"{detail}, within echo_guard")
    return Finding("warn", "echo", detail, f"use --set echo_guard={delay + 2 * DYING_AWAY:.1f}s")
