"""The one thing that the user most needs to know, in a word, a sentence and a colour."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ptt_client import Status
from ptt_client.radio.activity import in_words
from ptt_client.radio.engine import ScreenView
from ptt_client.text import display_name

_CALLS = {"normal": "", "peril": "IMMINENT PERIL: ", "emergency": "EMERGENCY: "}


class Headline(NamedTuple):
    style: str
    word: str
    sentence: str
    name: str | None = None  # shown large in place of the word, if it can be


def clock(seconds: float) -> str:
    return f"{int(max(seconds, 0)) // 60}:{int(max(seconds, 0)) % 60:02}"


def own_kind(status: Status) -> str:
    """The kind of call that we would make."""
    if status.emergency:
        return "emergency"
    return "peril" if status.peril else "normal"


def _who_talks(status: Status) -> str:
    """When we are queued, that is whom we wait for, whatever channel is being played."""
    talker = status.talker
    if status.state == "queued":
        talker = next((each for each in status.talkers if each.channel == status.channel), None)
    if talker is None:
        return ""
    verb = "is broadcasting" if talker.broadcast else "is talking"
    where = "" if talker.channel == status.channel else f" on {talker.channel}"
    others = [each for each in status.talkers if each.channel == talker.channel and each.ssrc != talker.ssrc]
    if others:
        verb += " with " + ", ".join(display_name(each.user, each.ssrc) for each in others)
    return f"{_CALLS[talker.kind]}{display_name(talker.user, talker.ssrc)} {verb}{where}  {clock(talker.seconds)}"


def headline(view: ScreenView, keys: Mapping[str, str]) -> Headline:
    s = view.status
    left = str(math.ceil(s.time_left)) if s.time_left is not None else ""
    talking = _who_talks(s)
    if s.server and s.offline:
        return Headline("stop", "NO SERVER", "NO SERVER: nobody hears you. Trying again")
    if s.turn_offered:
        return Headline("turn", "YOUR TURN", f"YOUR TURN: hold {keys['talk']} within {left} s")
    if s.state == "has_permission":
        sentence = f"{_CALLS[own_kind(s)]}YOU ARE TALKING  {clock(s.talk_seconds)}"
        if left:
            sentence += f"  ({left} s left)"
        if beside := [display_name(each.user, each.ssrc) for each in s.talkers if each.channel == s.channel]:
            sentence += f", and so is {', '.join(beside)}"
        return Headline("turn" if s.time_short else "talk", "TALK", sentence)
    if s.state == "pending_request":
        return Headline("wait", "WAIT", "Asking for the floor")
    if s.state == "queued":
        word = f"QUEUED {s.position}" if s.position and s.position < 254 else "QUEUED"
        return Headline("wait", word, f"{word}: {talking}" if talking else word)
    if view.setback:
        word = "DENIED" if view.setback.name == "denied" else "STOP"
        sentence = in_words(view.setback) or ""
        if s.engaged:
            sentence += ". Keep holding for the next turn"
        elif s.key_down:
            sentence += ". Let go, then press again"
        else:
            sentence += ". Press again to talk"
        return Headline("stop", word, sentence)
    if s.talker and s.talker.kind != "normal":
        return Headline("alert", s.talker.kind.upper(), talking)
    if s.talker:
        return Headline("listen", "LISTEN", f"LISTENING: {talking}", display_name(s.talker.user, s.talker.ssrc))
    if s.replaying:
        name = display_name(s.replaying.user, s.replaying.ssrc)
        return Headline("listen", "REPLAY", f"REPLAY of {name}. {keys['replay']} again goes further back")
    if s.handing_over:
        return Headline("listen", "STAND BY", "The floor is passing to the next talker")
    return Headline("idle", "IDLE", "IDLE: listening only" if s.receive_only else f"IDLE: hold {keys['talk']} to talk")
