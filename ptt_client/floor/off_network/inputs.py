"""What moves the off-network machine: its inputs and its timers."""

from enum import StrEnum
from typing import NamedTuple

from ptt_client.floor.vocabulary import State
from ptt_client.wire.floor import Message

STATES = tuple(state for state in State if state is not State.PENDING_RELEASE)
LISTENING = (State.HAS_NO_PERMISSION, State.PENDING_REQUEST, State.QUEUED)


class Input(StrEnum):
    # From call control.
    ORIGINATE = "call set up"
    JOIN = "group call joined"
    JOIN_PRIVATE = "private call joined"
    JOIN_BROADCAST = "broadcast call joined"
    END_CALL = "call released"
    # From the user.
    PRESS = "press"
    LET_GO = "let go"
    CANCEL = "cancel"
    ASK_POSITION = "ask position"
    RAISE_CLAIM = "claim raised"
    LOWER_CLAIM = "claim lowered"
    SEND_VOICE = "send voice"
    # From the group.
    VOICE = "voice"
    REQUEST = "Request"
    GRANTED_TO_ME = "Granted to me"
    GRANTED_TO_OTHER = "Granted to other"
    TAKEN = "Taken"
    DENY = "Deny"
    RELEASE = "Release"
    POSITION_REQUEST = "Position Request"
    POSITION_INFO = "Position Info"
    # From the machine itself, for the recovery rules.
    ENTERED = "entered"
    RELEASE_SENT = "Release sent"
    GRANT_SENT = "Granted sent"
    PREEMPTED = "pre-empted"
    TURN_UNUSED = "turn unused"


class Timer(StrEnum):
    T201 = "t201"
    T203 = "t203"
    T204 = "t204"
    T205 = "t205"
    T206 = "t206"
    T207 = "t207"
    T230 = "t230"
    T233 = "t233"
    # Those of the recovery rules.
    ANNOUNCE = "announce"
    REPEAT_RELEASE = "repeat_release"
    REMIND = "remind"
    PRESENCE = "presence"


# Leaving a state stops its timers. These alone run on, into the states listed.
CARRIED: dict[Timer, tuple[State, ...]] = {
    Timer.T203: LISTENING,
    Timer.REPEAT_RELEASE: (State.SILENCE, State.HAS_NO_PERMISSION),
}


class Voice(NamedTuple):
    """A voice packet, as far as floor control looks at it."""

    ssrc: int


Heard = Message | Voice


Trigger = Input | Timer
