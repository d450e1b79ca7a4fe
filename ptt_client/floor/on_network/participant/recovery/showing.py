"""Rule 5. The queue and the talkers are shown to all."""

from ptt_client.floor.on_network.participant.inputs import IN_CALL, Input, U
from ptt_client.floor.on_network.participant.standard import HAS_PERMISSION, QUEUED
from ptt_client.floor.on_network.participant.stored import Participant
from ptt_client.floor.table import Table
from ptt_client.wire.floor import Message

UNNAMED = 1.1  # the server names every talker each second

RULE = Table[Participant, U]()
on = RULE.on


@on("rule 5", IN_CALL, Input.TAKEN, Input.GRANTED, final=False)
def note_queue(p: Participant, message: Message) -> None:
    p.queue = message.queue
    ours = next((entry for entry in message.queue if entry.ssrc == p.ssrc), None)
    if ours and p.state is QUEUED and not p.offered:
        p.place(ours.info.position)


@on("rule 5", HAS_PERMISSION, Input.GRANTED, final=False)
def forget_unnamed_talkers(p: Participant, _: Message) -> None:
    """A lone talker is sent no Taken, so it would not learn that another has finished if that one message was lost."""
    ends_after = p.now - UNNAMED + p.settings.t103
    p.talkers.keep_only([ssrc for ssrc, talker in p.talkers.items() if talker.ends_at > ends_after])
    p.restart_t103()
