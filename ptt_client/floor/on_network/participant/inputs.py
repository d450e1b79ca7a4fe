"""The states of the on-network participant, and what moves it."""

from enum import StrEnum


class U(StrEnum):
    """Figure 6.2.4.1-1."""

    START_STOP = "start_stop"
    HAS_NO_PERMISSION = "has_no_permission"
    PENDING_REQUEST = "pending_request"
    HAS_PERMISSION = "has_permission"
    PENDING_RELEASE = "pending_release"
    QUEUED = "queued"
    RELEASING = "releasing"


LISTENING = (U.HAS_NO_PERMISSION, U.PENDING_REQUEST, U.PENDING_RELEASE, U.QUEUED)
IN_CALL = (*LISTENING, U.HAS_PERMISSION)


class Input(StrEnum):
    # From signalling.
    JOIN = "call joined"
    ORIGINATE = "call joined with an implicit request"
    RELEASE_STEP_1 = "call release 1"
    RELEASE_STEP_2 = "call release 2"
    # From the user.
    PRESS = "press"
    LET_GO = "let go"
    CANCEL = "cancel"
    ASK_POSITION = "ask position"
    CHANGE_CLAIM = "claim changed"
    CANCEL_OTHERS = "cancel others"
    STOP_MEDIA = "stop media"
    RESUME_MEDIA = "resume media"
    # From the server.
    VOICE = "voice"
    GRANTED = "Granted"
    TAKEN = "Taken"
    IDLE = "Idle"
    DENY = "Deny"
    REVOKE = "Revoke"
    POSITION_INFO = "Position Info"
    ACK = "Ack"
    RELEASE_MULTI_TALKER = "Release Multi Talker"
    CANCEL_RESULT = "Cancel Result"
    CANCEL_NOTIFICATION = "Cancel Notification"
    # From the machine itself.
    ENTERED = "entered"


MESSAGES = tuple(Input)[tuple(Input).index(Input.GRANTED) : tuple(Input).index(Input.ENTERED)]


class Timer(StrEnum):
    T100 = "t100"
    T101 = "t101"
    T103 = "t103"
    T104 = "t104"
    T132 = "t132"
    T134 = "t134"
    WARNING = "warning"  # of the talk limit
    # Those of the recovery rules.
    REPEAT = "repeat"
    LIMIT = "limit"


CARRIED = (Timer.T103, Timer.T134)  # leaving a state stops every other timer
