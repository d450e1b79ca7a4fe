"""Rule 5. The queue is shown to all."""

from ptt_client.floor.on_network.participant.inputs import IN_CALL, Input, U
from ptt_client.floor.on_network.participant.standard import QUEUED
from ptt_client.floor.on_network.participant.stored import Participant
from ptt_client.floor.table import Table
from ptt_client.wire.floor import Message

RULE = Table[Participant, U]()
on = RULE.on


@on("rule 5", IN_CALL, Input.TAKEN, Input.GRANTED, final=False)
def note_queue(p: Participant, message: Message) -> None:
    p.queue = message.queue
    ours = next((entry for entry in message.queue if entry.ssrc == p.ssrc), None)
    if ours and p.state is QUEUED and not p.offered:
        p.place(ours.info.position)
