"""Rule 1. The newest word counts."""

from ptt_client.floor.control import Verdict
from ptt_client.floor.on_network.participant.inputs import IN_CALL, MESSAGES, Input, U
from ptt_client.floor.on_network.participant.stored import Participant
from ptt_client.floor.table import Table
from ptt_client.wire.floor import Kind, Message

RULE = Table[Participant, U]()
on = RULE.on


def overtaken(p: Participant, message: Message) -> bool:
    return p.memory.newest.overtook(p.now, message.sequence)


def trails_its_burst(p: Participant, ssrc: int) -> bool:
    return ssrc not in p.talkers and p.now < p.memory.trailing_until.get(ssrc, p.now)


@on("rule 1", IN_CALL, *MESSAGES, when=overtaken)
def only_acknowledge(p: Participant, message: Message) -> None:
    """To acknowledge a Granted would say that it has been acted on."""
    if message.kind is not Kind.GRANTED:
        p.acknowledge(message)


@on("rule 1", IN_CALL, *MESSAGES, final=False)
def note_sequence(p: Participant, message: Message) -> None:
    p.memory.newest.note(p.now, message.sequence)


@on("rule 1", IN_CALL, Input.VOICE, when=trails_its_burst)
def play_straggler(p: Participant, _: int) -> None:
    p.verdict = Verdict.STRAGGLER
