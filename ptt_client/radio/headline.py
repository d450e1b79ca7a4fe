"""The one thing that the user most needs to know, in a word, a sentence and a colour."""

import math
from typing import NamedTuple

from ptt_client.floor.vocabulary import State, Urgency
from ptt_client.radio.activity import in_words
from ptt_client.radio.engine import View

_CALLS = {Urgency.NORMAL: "", Urgency.PERIL: "IMMINENT PERIL: ", Urgency.EMERGENCY: "EMERGENCY: "}


class Headline(NamedTuple):
    style: str
    word: str
    sentence: str
    name: str | None = None  # shown large in place of the word, if it can be


def clock(seconds: float) -> str:
    return f"{int(max(seconds, 0)) // 60}:{int(max(seconds, 0)) % 60:02}"


def headline(view: View) -> Headline:
    s = view.status
    left = str(math.ceil(s.time_left)) if s.time_left is not None else ""
    talking = ""
    if s.talker:
        where = f" on {s.talker_channel}" if s.talker_channel else ""
        verb = "is broadcasting" if s.talker_broadcasts else "is talking"
        talking = f"{_CALLS[s.talker_urgency]}{s.talker} {verb}{where}  {clock(s.talk_seconds)}"
    if s.turn_offered:
        return Headline("turn", "YOUR TURN", f"YOUR TURN: hold SPACE within {left} s")
    if s.state is State.HAS_PERMISSION:
        sentence = f"{_CALLS[s.urgency]}YOU ARE TALKING  {clock(s.talk_seconds)}" + f"  ({left} s left)" * bool(left)
        return Headline("turn" if s.time_short else "talk", "TALK", sentence)
    if s.state is State.PENDING_REQUEST:
        return Headline("wait", "WAIT", "Asking for the floor")
    if s.state is State.QUEUED:
        place = f" {s.position}" if s.position and s.position < 254 else ""
        return Headline("wait", f"QUEUED{place}", f"QUEUED{place}" + f": {talking}" * bool(talking))
    if view.setback:
        word = "DENIED" if view.setback.name == "denied" else "STOP"
        advice = ". Keep holding for the next turn" if s.engaged else ". Let go, then press again" if s.key_down else ""
        return Headline("stop", word, f"{in_words(view.setback)}{advice}")
    if s.talker and s.talker_urgency:
        return Headline("alert", s.talker_urgency.name, talking)
    if s.talker:
        return Headline("listen", "LISTEN", f"LISTENING: {talking}", s.talker)
    if s.replaying:
        return Headline("listen", "REPLAY", f"REPLAY of {s.replaying}. R again goes further back")
    if s.handing_over:
        return Headline("listen", "STAND BY", "The floor is passing to the next talker")
    return Headline("idle", "IDLE", "IDLE: listening only" if s.receive_only else "IDLE: hold SPACE to talk")
