"""What is kept for a fixed member: standard equipment, which never joins."""

import dataclasses

from ptt_client.floor.on_network.repeating import next_sequence
from ptt_client.floor.serving import Terms
from ptt_client.wire.floor import Kind, Message


class FixedEquipment:
    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self._sequence = 0

    def numbered(self, message: Message) -> Message:
        """Each Idle and Taken counts one up from the last that it was sent, whatever others were sent meanwhile."""
        if message.kind not in (Kind.IDLE, Kind.TAKEN):
            return dataclasses.replace(message, sequence=None)
        self._sequence = next_sequence(self._sequence)
        return dataclasses.replace(message, sequence=self._sequence)
