"""The states of the server's two machines, and what moves them."""

from enum import StrEnum


class G(StrEnum):
    """The arbitration logic: figure 6.3.4.1-1. Figure 6.3.6.1-1's dual floor is a second talker in these states."""

    START_STOP = "start-stop"
    IDLE = "Floor Idle"
    TAKEN = "Floor Taken"
    PENDING_REVOKE = "pending Floor Revoke"
    RELEASING = "releasing"
    INITIALISING = "initialising"


class ToArbitration(StrEnum):
    # From signalling.
    START = "call started"
    RELEASE_STEP_1 = "call release 1"
    RELEASE_STEP_2 = "call release 2"
    NO_RESOURCES = "no resources"
    MERGE = "merge"
    CLAIM = "mcptt-floor-request"
    ALL_ANSWERED = "final responses"
    # From an interface, with its seat.
    REQUEST = "Request"
    PREEMPTIVE_REQUEST = "pre-emptive Request"
    RELEASE = "Release"
    VOICE = "voice"
    CLIENT_RELEASE = "client release"
    CANCEL_REQUEST = "Cancel Request"
    FLOW_CONTROL = "Flow Control"
    # From the machine itself.
    SERVE = "talkers or queue changed"
    SETTLED = "settled"


class U(StrEnum):
    """The interface towards one participant: figure 6.3.5.1-1."""

    START_STOP = "start-stop"
    IDLE = "not permitted and Floor Idle"
    TAKEN = "not permitted and Floor Taken"
    PERMITTED = "permitted"
    PENDING_REVOKE = "pending Floor Revoke"
    SENDS_MEDIA = "not permitted but sends media"
    RELEASING = "releasing"
    INITIATING = "not permitted and initiating"


class ToInterface(StrEnum):
    # From signalling.
    JOIN = "session initiated"
    MERGE = "merge"
    IMPLICIT_REQUEST = "implicit request"
    UPGRADE = "upgrade with implicit request"
    RELEASE_STEP_1 = "call release 1"
    RELEASE_STEP_2 = "call release 2"
    # From the participant.
    REQUEST = "R: Request"
    RELEASE = "R: Release"
    POSITION_REQUEST = "R: Position Request"
    CANCEL_REQUEST = "R: Cancel Request"
    FLOW_CONTROL = "R: Flow Control"
    ACK = "R: Ack"
    VOICE = "R: media"
    # From the arbitration logic, with the message.
    GRANTED = "S: Granted"
    TAKEN = "S: Taken"
    IDLE = "S: Idle"
    REVOKE = "S: Revoke"
    RELEASE_MULTI_TALKER = "S: Release Multi Talker"
    ANSWER = "S: Deny, Position Info or Queued Floor Requests"


class Timer(StrEnum):
    """Each runs for the call, or for one seat. T8 is the interface's, and the others the arbitration logic's."""

    T1 = "t1"
    T2 = "t2"
    T3 = "t3"
    T4 = "t4"
    T7 = "t7"
    T8 = "t8"
    T11 = "t11"
    T12 = "t12"
    T20 = "t20"
    # Those of the recovery rules.
    ANNOUNCE = "announce"
    REPEAT = "repeat"
    PRESENCE = "presence"


OF_A_BURST = (Timer.T1, Timer.T2, Timer.T3, Timer.T11, Timer.T12, Timer.T20, Timer.REPEAT, Timer.PRESENCE)
