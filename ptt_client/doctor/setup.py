"""The questions of `ptt setup`. Each offers what is in effect, and tries a sound card before taking it."""

import asyncio
import dataclasses
import functools
import sys
from collections.abc import AsyncIterator

from ptt_client.audio import portaudio
from ptt_client.audio.card import CardMicrophone
from ptt_client.audio.factory import is_card
from ptt_client.audio.keeper import KEEPER
from ptt_client.config import keymap
from ptt_client.config.files import user_path
from ptt_client.config.keys import read_key
from ptt_client.config.profile import Profile, default_user
from ptt_client.controls.keyboard import global_key
from ptt_client.doctor.host import check_speaker
from ptt_client.errors import PttError, UsageError
from ptt_client.text import printable
from ptt_client.voice.pcm import NO_SOUND, Pcm, level

METER_CELLS, QUIETEST = 30, -60.0
METER_GAP = 0.1


class Interview:
    def __init__(self, profile: Profile, lines: AsyncIterator[str], *, key_may_be_lost: bool = False) -> None:
        self._profile, self._lines, self._key_may_be_lost = profile, lines, key_may_be_lost
        self.answers: dict[str, str | bool | None] = {}

    async def run(self) -> None:
        print("Press Enter to keep what is in brackets. Nothing is written until the end.")
        await self._setting("user", "Your name, as others see it", default_user())
        await self._card("input")
        await self._card("output")
        print(f"\nIn the terminal you hold {' or '.join(self._profile.keys_in_effect()['talk']) or 'no key'} to talk.")
        await self._setting("global_key", "A talk key for any window, such as right_ctrl or f9", "none")
        print("\nWithout a key anyone on the network can listen: `ptt keygen FILE` makes one.")
        if self._key_may_be_lost:
            print("The damage may have lost your key_file. Name it again, or answer none if your group has no key.")
        await self._setting("key_file", "Your group's key file", "unknown" if self._key_may_be_lost else "none")
        await self._setting("server", "A server, if your network has no multicast", "none")

    async def _ask(self, question: str, offered: str) -> str:
        print(printable(f"{question} [{offered}]: "), end="", flush=True)
        return await self._line() or offered

    async def _line(self) -> str:
        """At the end of a pipe, every question keeps what it offers. In a terminal, Ctrl-D gives up."""
        line = await anext(self._lines, None)
        if not sys.stdin or not sys.stdin.isatty():
            print()
        elif line is None:
            raise asyncio.CancelledError
        return (line or "").strip()

    async def _setting(self, key: str, question: str, unset: str) -> None:
        offered = getattr(self._profile, key) or unset
        while (answer := await self._ask(question, offered)) != unset or offered != unset:
            try:
                unsets = answer.lower() in ("none", "no", "n") and key != "user"
                checked = None if unsets else _checked(key, answer)
                return None if answer == offered else self._take(key, checked)
            except PttError as error:
                print(printable(f"  {error}"))
                if answer == offered:  # it is kept, having been told
                    return

    def _take(self, key: str, value: str | None) -> None:
        self._profile = self._profile.override({key: "none" if value is None else value})
        self.answers[key] = value

    async def _card(self, direction: portaudio.Direction) -> None:
        part = portaudio.PART[direction]
        try:
            found = portaudio.distinct(KEEPER.ask(functools.partial(portaudio.cards, direction)))
            portaudio.ways_to("default", direction, found)
        except PttError as error:
            print("\n" + printable(f"{error}, and run this again"))
            return
        print(f"\n{part.capitalize()}s:", *(printable(f"  {card.number:>2}  {card.name}") for card in found), sep="\n")
        chosen = before = getattr(self._profile, direction) or "default"
        while True:
            answer = await self._ask(f"Your {part}: a number, part of a name, or default", chosen)
            try:
                if answer.lower() not in ("default", "none") and (answer != before or is_card(answer)):
                    answer = portaudio.shortest_name(portaudio.ways_to(answer, direction, found)[0], found)
            except UsageError as error:
                print(printable(f"  {error}"))
                chosen = "default"
                continue
            chosen = answer
            if not is_card(chosen) or await (self._meter(chosen) if direction == "input" else self._test_sound(chosen)):
                break
        if chosen != before:
            self._take(direction, chosen)
            self.answers["wait_for_card"] = True  # or the radio would not start while it is unplugged

    async def _meter(self, spec: str) -> bool:
        frames: list[Pcm] = []
        listening = dataclasses.replace(self._profile, input=spec, keep_microphone_open=True, wait_for_card=True)
        microphone = CardMicrophone(listening, lambda _, problem: print(printable(f"\r  {problem or 'it is back'}")))
        microphone.on_frame = frames.append
        print("Say something. Press Enter if the meter moves, or N and Enter to choose again.", flush=True)
        await microphone.open()
        answer = asyncio.ensure_future(self._line())
        try:
            while not (await asyncio.wait([answer], timeout=METER_GAP))[0]:
                loudest = max(map(level, frames), default=NO_SOUND)
                frames.clear()
                if sys.stdout.isatty():
                    lit = round(METER_CELLS * max(1 - loudest / QUIETEST, 0))
                    print(f"\r  {'#' * lit:.<{METER_CELLS}} {loudest:4.0f} dBFS ", end="", flush=True)
        finally:
            answer.cancel()
            await microphone.close()
        return not answer.result().lower().startswith("n")

    async def _test_sound(self, spec: str) -> bool:
        finding = await check_speaker(spec, self._profile.speaker_block)
        question = "Did you hear three rising notes?" if finding.verdict == "ok" else f"  {finding.detail}. Keep it?"
        return not (await self._ask(question, "yes")).lower().startswith("n")


def _checked(key: str, answer: str) -> str:
    """As it is to be stored. A file's name must not depend on where the radio is started."""
    if key == "key_file":
        Profile.load(None, {key: answer})
        read_key(answer := str(user_path(answer.strip("'\"")).absolute()))
    if key == "global_key":
        global_key(answer := keymap.system_key(answer)).close()
    return answer
