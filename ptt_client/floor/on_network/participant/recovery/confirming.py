"""Rule 6. A talker is told when it may not have been heard, and the talk limit holds without the server."""

from ptt_client.floor.on_network.participant import standard
from ptt_client.floor.on_network.participant.inputs import Input, Timer, U
from ptt_client.floor.on_network.participant.recovery.asking import asking
from ptt_client.floor.on_network.participant.standard import HAS_PERMISSION, PENDING_RELEASE
from ptt_client.floor.on_network.participant.stored import Participant
from ptt_client.floor.table import Table
from ptt_client.floor.vocabulary import Loss, Revoked

LIMIT_MARGIN = 0.5  # by when the server's own Revoke has come

RULE = Table[Participant, U]()
on = RULE.on


def burst_unconfirmed(p: Participant, _: None) -> bool:
    return p.memory.unconfirmed and not p.memory.release_acknowledged and not standard.below_c100(p, None)


@on("rule 6", HAS_PERMISSION, Input.LET_GO, final=False)
def await_confirmation(p: Participant, _: None) -> None:
    p.memory.unconfirmed = True


@on("rule 6", PENDING_RELEASE, Timer.T100, when=burst_unconfirmed, final=False)
def tell_unconfirmed(p: Participant, _: None) -> None:
    p.tell(Revoked(Loss.NO_SERVER))


@on("rule 6", HAS_PERMISSION, Input.ENTERED, Input.PRESS, final=False)
def start_limit(p: Participant, _: None) -> None:
    p.memory.began = p.now
    if p.duration is not None:
        p.start(Timer.LIMIT, p.duration + LIMIT_MARGIN)


@on("rule 6", HAS_PERMISSION, Timer.LIMIT, to=PENDING_RELEASE)
def stop_at_limit(p: Participant, _: None) -> None:
    p.tell(Revoked(Loss.NO_SERVER if asking(p, None) else Loss.TIME_LIMIT))
    standard.release(p, None)
