"""Checks of this host: libraries, microphone, speaker and keyboard."""

import asyncio
import contextlib
import dataclasses
import os
import select
import sys
import time
from collections.abc import AsyncIterator, Callable

import numpy as np

from ptt_client.audio import portaudio
from ptt_client.audio.card import CardMicrophone, CardSpeaker
from ptt_client.audio.factory import is_card
from ptt_client.audio.keeper import KEEPER
from ptt_client.audio.ports import FIRST_CALLBACK
from ptt_client.config.profile import Profile
from ptt_client.controls.keyboard import global_key
from ptt_client.doctor import Finding
from ptt_client.doctor.microphone import Sample, judge_echo
from ptt_client.errors import PttError
from ptt_client.radio.sequences import ASK, Decoded, KeyDecoder, Signal
from ptt_client.voice import opus
from ptt_client.voice.pcm import FRAME, FRAME_SECONDS, RATE, Pcm, silence
from ptt_client.voice.tones import Tone, sound_of

LISTEN_SECONDS = 3.0
LONGEST_ECHO = 0.5  # after the playback ends
_CARD_FIX = "`ptt devices` lists the cards; choose one with --{}"


async def check_host(profile: Profile, prompt: Callable[[str], None]) -> AsyncIterator[Finding]:
    try:
        opus.Decoder().decode(opus.Encoder(32).encode(silence(FRAME)))
        yield Finding("ok", "libopus", "encodes and decodes")
    except PttError as error:
        yield _failure("libopus", error)
    if is_card(profile.input) or is_card(profile.output):
        try:
            _, version = KEEPER.ask(lambda: portaudio.library().get_portaudio_version())
            yield Finding("ok", "PortAudio", version.partition(",")[0])
        except PttError as error:
            yield _failure("PortAudio", error)
        else:
            async for finding in _sound_card(profile, prompt):
                yield finding
    yield _keyboard()


def _failure(subject: str, error: PttError) -> Finding:
    detail, _, fix = str(error).partition(": ")
    return Finding("FAIL", subject, detail, fix)


async def _sound_card(profile: Profile, prompt: Callable[[str], None]) -> AsyncIterator[Finding]:
    """It records, plays that back, and listens for the playback in the microphone."""
    problems: list[str | None] = []
    frames: list[Pcm] = []
    sample: Sample | None = None
    async with contextlib.AsyncExitStack() as stack:
        if profile.input and is_card(profile.input):
            listening = dataclasses.replace(profile, frame=FRAME_SECONDS, keep_microphone_open=True, wait_for_card=True)
            microphone = CardMicrophone(listening, lambda _, problem: problems.append(problem))
            microphone.on_frame = frames.append
            await microphone.open()
            stack.push_async_callback(microphone.close)
            if microphone.live:
                prompt(f"Say a few words: you have {LISTEN_SECONDS:.0f} seconds...")
                await _until_there_are(frames, LISTEN_SECONDS)
            if frames:
                sample = Sample(frames[:], profile)
                for finding in sample.findings():
                    yield finding
            else:
                problem = next(filter(None, problems), "it gives no sound")
                yield Finding("FAIL", "microphone", problem, _CARD_FIX.format("input"))
        if profile.output and is_card(profile.output):
            recording = None if sample is None or sample.silent else sample.as_heard
            if recording is not None:
                prompt("This is how others hear you...")
            yield (speaker := await check_speaker(profile.output, profile.speaker_block, recording, frames.clear))
            if recording is not None and speaker.verdict == "ok" and frames:
                await _until_there_are(frames, len(recording) / RATE + LONGEST_ECHO)
                yield judge_echo(recording, np.concatenate(frames), profile)


async def _until_there_are(frames: list[Pcm], seconds: float) -> None:
    deadline = time.monotonic() + seconds - len(frames) * FRAME_SECONDS + FIRST_CALLBACK
    while len(frames) * FRAME_SECONDS < seconds and time.monotonic() < deadline:
        await asyncio.sleep(0.05)


async def check_speaker(
    spec: str, block: float, recording: Pcm | None = None, starting: Callable[[], None] = lambda: None
) -> Finding:
    problems: list[str | None] = []
    speaker = CardSpeaker(spec, block, lambda _, problem: problems.append(problem), insist=False)
    await speaker.open()
    try:
        speaker.play(time.monotonic(), np.concatenate((silence(10 * FRAME), sound_of(Tone.YOUR_TURN))))
        if recording is not None and not any(problems):
            await asyncio.sleep(0.6)
            starting()
            speaker.play(time.monotonic(), recording)
            await asyncio.sleep(len(recording) / RATE)
    finally:
        await speaker.close()
    if problem := next(filter(None, problems), None):
        return Finding("FAIL", "speaker", problem, _CARD_FIX.format("output"))
    detail = "it played three rising notes" + ("" if recording is None else ", and then your words")
    return Finding("ok", "speaker", detail, "if you heard none, " + _CARD_FIX.format("output"))


def _keyboard() -> Finding:
    if not (os.isatty(0) and os.isatty(1)):
        return Finding("note", "key-up", "not checked: this is not a terminal")
    if _reports_key_up():
        return Finding("ok", "key-up", "this terminal reports it, so talking ends when you let go")
    with contextlib.suppress(PttError):
        global_key("space").close()
        if not os.environ.get("SSH_CONNECTION"):
            return Finding("ok", "key-up", "this terminal does not report it, so the system is asked")
    fix = "use T to toggle, or run in kitty, foot, WezTerm, Alacritty, Ghostty or iTerm2, outside tmux"
    return Finding("warn", "key-up", "not reported: holding SPACE is told by key repeat, and ends a little late", fix)


def _reports_key_up() -> bool:
    if sys.platform == "win32":
        return True
    import termios
    import tty

    before, decoder, answers = termios.tcgetattr(0), KeyDecoder(), list[Decoded]()
    try:
        tty.setcbreak(0)
        os.write(1, ASK.encode())
        deadline = time.monotonic() + 1
        while Signal.ANSWERED not in answers and select.select([0], [], [], max(deadline - time.monotonic(), 0))[0]:
            answers += decoder.feed(os.read(0, 256).decode(errors="ignore") or "\x1b[?c")
    finally:
        termios.tcsetattr(0, termios.TCSADRAIN, before)
    return Signal.HAS_KEY_UP in answers
