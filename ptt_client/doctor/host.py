"""Checks of this host: libraries, microphone, speaker and keyboard."""

import asyncio
import os
import select
import sys
import time
from collections.abc import AsyncIterator, Callable

import numpy as np

from ptt_client.audio import portaudio
from ptt_client.audio.card import CardMicrophone, CardSpeaker
from ptt_client.audio.factory import is_card
from ptt_client.config.profile import Profile
from ptt_client.doctor import Finding
from ptt_client.errors import PttError
from ptt_client.radio.sequences import ASK, KeyDecoder, Signal
from ptt_client.voice import opus
from ptt_client.voice.gain import DEAD, MicrophoneWatch
from ptt_client.voice.pcm import FRAME, RATE, Pcm, level, silence
from ptt_client.voice.tones import Tone, sound_of

LISTEN_SECONDS = 2.0
FAINT = -45.0  # dBFS, in the loudest frame
_CARD_FIX = "`ptt devices` lists the cards; choose one with --{}"


async def check_host(profile: Profile, prompt: Callable[[str], None]) -> AsyncIterator[Finding]:
    try:
        opus.Decoder().decode(opus.Encoder(32).encode(silence(FRAME)))
        yield Finding("ok", "libopus", "encodes and decodes")
    except PttError as error:
        yield _failure("libopus", error)
    if is_card(profile.input) or is_card(profile.output):
        try:
            yield Finding("ok", "PortAudio", portaudio.library().get_portaudio_version()[1].partition(",")[0])
        except PttError as error:
            yield _failure("PortAudio", error)
        else:
            if profile.input and is_card(profile.input):
                yield await _microphone(profile.input, profile.input_gain, prompt)
            if profile.output and is_card(profile.output):
                yield await _speaker(profile.output, profile.speaker_block)
    yield _keyboard()


def _failure(subject: str, error: PttError) -> Finding:
    detail, _, fix = str(error).partition(": ")
    return Finding("FAIL", subject, detail, fix)


async def _microphone(spec: str, gain: float, prompt: Callable[[str], None]) -> Finding:
    problems: list[str | None] = []
    frames: list[Pcm] = []
    microphone = CardMicrophone(spec, FRAME / RATE, None, lambda _, problem: problems.append(problem), insist=False)
    microphone.on_frame = frames.append
    await microphone.open()
    if microphone.live:
        prompt("Say a few words...")
        deadline = time.monotonic() + LISTEN_SECONDS + portaudio.FIRST_CALLBACK
        while len(frames) < LISTEN_SECONDS * 50 and time.monotonic() < deadline:
            await asyncio.sleep(0.05)
    await microphone.close()
    if not frames:
        return Finding(
            "FAIL", "microphone", next(filter(None, problems), "it gives no sound"), _CARD_FIX.format("input")
        )
    return judge_microphone(frames, gain)


def judge_microphone(frames: list[Pcm], gain: float) -> Finding:
    watch, clipping = MicrophoneWatch(), False
    for frame in frames:
        watch.add(frame, level(frame))
        clipping |= watch.clipping
    loudest = max(map(level, frames)) + gain
    if loudest - gain < DEAD:
        return Finding(
            "FAIL",
            "microphone",
            "it is silent",
            "unmute it in the system's mixer; on macOS, allow your terminal to use it",
        )
    if clipping:
        return Finding("warn", "microphone", "it is clipping", "lower its level in the system's mixer")
    if loudest < FAINT:
        fix = (
            f"if you spoke, raise it in the system's mixer, or use --set input_gain={min(gain - 20 - loudest, 40):.0f}"
        )
        return Finding("warn", "microphone", f"it is faint: {loudest:.0f} dBFS at the loudest", fix)
    return Finding("ok", "microphone", f"{loudest:.0f} dBFS at the loudest")


async def _speaker(spec: str, block: float) -> Finding:
    problems: list[str | None] = []
    speaker = CardSpeaker(spec, block, lambda _, problem: problems.append(problem), insist=False)
    await speaker.open()
    speaker.play(time.monotonic(), np.concatenate((silence(10 * FRAME), sound_of(Tone.YOUR_TURN))))
    await speaker.close()
    if problem := next(filter(None, problems), None):
        return Finding("FAIL", "speaker", problem, _CARD_FIX.format("output"))
    return Finding("ok", "speaker", "it played three rising notes", "if you heard none, " + _CARD_FIX.format("output"))


def _keyboard() -> Finding:
    if not (os.isatty(0) and os.isatty(1)):
        return Finding("note", "key-up", "not checked: this is not a terminal")
    if _reports_key_up():
        return Finding("ok", "key-up", "this terminal reports it, so talking ends when you let go")
    fix = "use T to toggle, or run in kitty, foot, WezTerm, Alacritty, Ghostty or iTerm2, outside tmux"
    return Finding("warn", "key-up", "not reported: holding SPACE is told by key repeat, and ends a little late", fix)


def _reports_key_up() -> bool:
    if sys.platform == "win32":
        return True
    import termios
    import tty

    before, decoder, answers = termios.tcgetattr(0), KeyDecoder(), list[str | Signal]()
    try:
        tty.setcbreak(0)
        os.write(1, ASK.encode())
        deadline = time.monotonic() + 1
        while Signal.ANSWERED not in answers and select.select([0], [], [], max(deadline - time.monotonic(), 0))[0]:
            answers += decoder.feed(os.read(0, 256).decode(errors="ignore") or "\x1b[?c")
    finally:
        termios.tcsetattr(0, termios.TCSADRAIN, before)
    return Signal.HAS_KEY_UP in answers
