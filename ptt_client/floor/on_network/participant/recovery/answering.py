"""Rule 4. Whatever the server says is answered, in any state."""

from ptt_client.floor.on_network.participant import standard
from ptt_client.floor.on_network.participant.inputs import Input, U
from ptt_client.floor.on_network.participant.recovery.asking import NEWS, take_news
from ptt_client.floor.on_network.participant.recovery.wishes import has_talked, wishing
from ptt_client.floor.on_network.participant.standard import (
    HAS_NO_PERMISSION,
    HAS_PERMISSION,
    PENDING_RELEASE,
    PENDING_REQUEST,
    QUEUED,
)
from ptt_client.floor.on_network.participant.stored import Participant
from ptt_client.floor.overheard import talkers_named_by
from ptt_client.floor.table import Table, nothing_more
from ptt_client.floor.vocabulary import Loss, Revoked
from ptt_client.wire.floor import NOT_QUEUED, Indicator, Kind, Message

RULE = Table[Participant, U]()
on = RULE.on


def not_queued(p: Participant, info: Message) -> bool:
    return standard.position_in(info) == NOT_QUEUED


def wished_with_key_up(p: Participant, _: Message) -> bool:
    return p.memory.wish is not None and not p.key_down


def numbered(p: Participant, message: Message) -> bool:
    return message.sequence is not None


def lists_us_unwilling(p: Participant, taken: Message) -> bool:
    return p.memory.wish is None and any(entry.ssrc == p.ssrc for entry in taken.queue)


def passed_over(p: Participant, info: Message) -> bool:
    return p.offered and numbered(p, info)


def floor_has_passed_on(p: Participant, message: Message) -> bool:
    """Only a message that is known to be newer than our grant can say so."""
    if not (p.state is HAS_PERMISSION or p.offered) or message.sequence is None:
        return False
    if message.kind is Kind.RELEASE_MULTI_TALKER:
        return standard.names_us(p, message)
    if message.kind is Kind.IDLE:
        return not standard.ends_dual_floor(p, message)
    if message.granted_ssrcs is None:
        return not message.flags(Indicator.DUAL_FLOOR | Indicator.MULTI_TALKER)
    return all(party.ssrc != p.ssrc for party in talkers_named_by(message))


@on("rule 4", HAS_PERMISSION, *NEWS, when=floor_has_passed_on, to=HAS_NO_PERMISSION)
def learn_of_loss(p: Participant, message: Message) -> None:
    p.tell(Revoked(Loss.NO_PERMISSION))
    if p.memory.wish is not None:
        p.memory.wish.talked = has_talked(p)
    take_news(p, message)


on("rule 4", QUEUED, *NEWS, when=floor_has_passed_on, to=HAS_NO_PERMISSION)(take_news)


@on("rule 4", HAS_PERMISSION, Input.POSITION_INFO, Input.DENY, when=numbered, to=PENDING_RELEASE)
def give_back(p: Participant, _: Message) -> None:
    """Our reminder was taken for a new request, so we had lost the floor unawares."""
    p.tell(Revoked(Loss.NO_PERMISSION))
    standard.release(p, None)


on("rule 4", PENDING_REQUEST, Input.POSITION_INFO, when=not_queued)(nothing_more)
on("rule 4", QUEUED, Input.POSITION_INFO, when=not_queued, to=HAS_NO_PERMISSION)(nothing_more)
on("rule 4", HAS_NO_PERMISSION, Input.POSITION_INFO, when=not_queued)(nothing_more)


@on("rule 4", HAS_NO_PERMISSION, Input.POSITION_INFO, when=wishing, to=QUEUED)
@on("rule 4", QUEUED, Input.POSITION_INFO, when=passed_over, to=QUEUED)
def take_place(p: Participant, info: Message) -> None:
    p.acknowledge(info)
    standard.tell_position(p, info)


@on("rule 4", PENDING_REQUEST, Input.GRANTED, when=wished_with_key_up, to=QUEUED)
def offer_turn(p: Participant, granted: Message) -> None:
    p.acknowledge(granted)
    standard.offer_turn(p, granted)


@on("rule 4", HAS_NO_PERMISSION, Input.GRANTED, when=wishing, to=HAS_PERMISSION)
def accept_grant(p: Participant, granted: Message) -> None:
    p.acknowledge(granted)
    standard.accept_grant(p, granted)


@on("rule 4", HAS_NO_PERMISSION, Input.TAKEN, when=lists_us_unwilling, final=False)
@on("rule 4", HAS_NO_PERMISSION, Input.GRANTED, Input.POSITION_INFO, Input.REVOKE)
def decline(p: Participant, _: Message) -> None:
    """A Granted is left unacknowledged, so that it comes again if this Release is lost."""
    p.send_release()


on("rule 4", (PENDING_REQUEST, QUEUED), Input.REVOKE, to=PENDING_RELEASE)(standard.release)
