"""What is kept for a fixed member: standard equipment, which never joins.

It may be another system's non-controlling function (6.5), with users behind it. They are told apart by the references
in their Track Info (6.3.5.4.4), and each is seated as a guest, as the users behind a site are. A reference means
nothing outside its function, and two functions may use the same ones. So each user gets an SSRC of ours, which its
grant names and under which its voice is passed on.
"""

import dataclasses
import hashlib
import math
import struct

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.on_network.repeating import next_sequence
from ptt_client.floor.serving import Terms, participant_type_in
from ptt_client.wire.floor import Kind, Message, TrackInfo

MOST_USERS = 64  # of one member at one time: those who talk, wait, or have just done so


class FixedEquipment:
    def __init__(self, settings: OnNetworkSettings, terms: Terms) -> None:
        self._settings, self.terms = settings, terms
        self.users: dict[int, TrackInfo] = {}  # those who have a seat, by SSRC
        self.check_at = math.inf  # for users that have become idle
        self._sequence = 0
        self._streams: dict[int, int] = {}  # the talker of each SSRC that it sends voice with
        self._last_talker = terms.ssrc

    def terms_in(self, message: Message) -> Terms | None:
        """Of the user that a message is from or for, if it has Track Info. No user may do more than the member."""
        track, member, settings = message.track_info, self.terms, self._settings
        if track is None or not track.references:
            return None
        path = struct.pack(f"!{1 + len(track.references)}I", member.ssrc, *track.references)
        user = message.user or member.user
        listed = user != member.user and user in settings.members
        return Terms(
            int.from_bytes(hashlib.blake2s(path, digest_size=4).digest()),
            user,
            queueing=member.queueing and bool(track.queueing),
            highest=settings.capped(user, member.highest) if listed else member.highest,
            participant_type=settings.type_of(user, participant_type_in(track)) or member.participant_type,
            receive_only=member.receive_only or user in settings.receive_only,
            behind=member.ssrc,
        )

    def talker_of(self, stream: int, talkers: list[int]) -> int:
        """Whose voice comes with this SSRC, when these have the floor. Older equipment ignores the one in a grant."""
        talkers = [ssrc for ssrc in talkers if ssrc in self.users or ssrc == self.terms.ssrc]
        self._streams = {each: talker for each, talker in self._streams.items() if talker in talkers}
        unheard = [ssrc for ssrc in talkers if ssrc not in self._streams.values()]
        if stream in self.users:
            self._streams[stream] = stream
        elif stream not in self._streams and unheard:
            self._streams[stream] = unheard[0]
        if stream in self._streams or talkers:
            self._last_talker = self._streams[stream] if stream in self._streams else talkers[0]
        return self._last_talker if self._last_talker in self.users else self.terms.ssrc

    def forget(self, user: int) -> None:
        self.users.pop(user, None)
        self._streams = {stream: talker for stream, talker in self._streams.items() if talker != user}

    def version_of(self, message: Message) -> Message | None:
        """What it is sent in place of a message, if anything.

        A function announces its own talkers (6.5.4.6), and would take our Taken as the end of the burst (6.5.5.4.6).
        Each Idle and Taken counts one up from the last that it was sent, whatever others were sent meanwhile.
        """
        if message.track_info is None and message.holder in self.users:
            if message.kind is Kind.TAKEN:
                return None
            message = dataclasses.replace(message, track_info=self.users[message.holder])  # 6.5.4.17
        if message.kind not in (Kind.IDLE, Kind.TAKEN):
            return dataclasses.replace(message, sequence=None)
        self._sequence = next_sequence(self._sequence)
        return dataclasses.replace(message, sequence=self._sequence)
