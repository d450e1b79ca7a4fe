"""A frozen picture of a client: all that a screen needs, and safe to hand to another thread."""

from collections.abc import Mapping
from dataclasses import dataclass

from ptt_client.call.burst import Burst
from ptt_client.call.channel import Channel
from ptt_client.call.transceiver import Transceiver
from ptt_client.floor.vocabulary import Urgency
from ptt_client.runtime import clock
from ptt_client.voice.arrivals import link_quality


@dataclass(frozen=True)
class RosterEntry:
    """One line of the roster."""

    user: str | None
    ssrc: int
    last_heard: float  # Unix seconds
    loss: float | None
    quality: str | None


@dataclass(frozen=True)
class Talker:
    """Another participant who has the floor."""

    user: str | None
    ssrc: int
    channel: str
    kind: str  # "normal", "peril" or "emergency"
    broadcast: bool
    seconds: float


@dataclass(frozen=True)
class LinkQuality:
    """How the present talker arrives; when we talk, how our worst listener hears us."""

    quality: str
    loss: float
    buffer: float  # seconds
    copies: int  # of each frame, beside the first


@dataclass(frozen=True)
class Status:
    """How things stood when `Client.status()` was called. docs/api.md describes each field."""

    # The channel.
    user: str
    channel: str
    channels: tuple[str, ...]
    scanning: bool
    address: str
    private: bool
    interface: str
    offline: bool
    key: str | None
    server: str | None
    round_trip: float | None
    # Our own turn.
    state: str
    key_down: bool
    engaged: bool
    transmitting: bool
    talk_seconds: float
    turn_offered: bool
    time_left: float | None
    time_short: bool
    position: int | None
    # How we ask.
    priority: int
    emergency: bool
    peril: bool
    broadcast: bool
    receive_only: bool
    # The others.
    talker: Talker | None
    talkers: tuple[Talker, ...]
    handing_over: bool
    queue: tuple[str, ...]
    roster: tuple[RosterEntry, ...]
    reception: LinkQuality | None
    # Sound.
    microphone_level: float
    speaker_level: float
    volume: int
    muted: bool
    playing: bool
    replaying: Burst | None
    frame_age: float
    problems: Mapping[str, str]


def roster_of(transceiver: Transceiver) -> tuple[RosterEntry, ...]:
    to_unix = clock.unix_time() - clock.monotonic()
    roster = []
    for member in reversed(transceiver.selected.roster.members.values()):
        loss = member.worst_loss
        quality = None if loss is None else link_quality(loss)
        roster.append(RosterEntry(member.user, member.ssrc, member.heard_at + to_unix, loss, quality))
    return tuple(roster)


def status_of(transceiver: Transceiver) -> Status:
    now, channel, mixer = clock.monotonic(), transceiver.selected, transceiver.mixer
    floor, link, heard = channel.view, channel.link.view(), mixer.focus or channel
    return Status(
        user=transceiver.user,
        channel=channel.name,
        channels=transceiver.channel_names,
        scanning=transceiver.scanning,
        address=channel.settings.address,
        private=channel.settings.peer is not None,
        interface=link.label,
        offline=link.offline,
        key=link.key,
        server=channel.settings.server,
        round_trip=link.round_trip,
        state=channel.floor.state.value,
        key_down=transceiver.key.down,
        engaged=floor.engaged,
        transmitting=channel.floor.may_send,
        talk_seconds=channel.talk_seconds(now, channel.ssrc) if channel.floor.may_send else 0.0,
        turn_offered=floor.turn_offered,
        time_left=floor.time_left,
        time_short=floor.time_short,
        position=None if floor.turn_offered else floor.position or transceiver.position,
        priority=floor.priority,
        emergency=Urgency.EMERGENCY in transceiver.declared,
        peril=Urgency.PERIL in transceiver.declared,
        broadcast=transceiver.broadcast,
        receive_only=floor.receive_only,
        talker=next(iter(_talkers(heard, now)), None),
        talkers=tuple(talker for each in transceiver.channels.values() for talker in _talkers(each, now)),
        handing_over=floor.handing_over,
        queue=floor.queue,
        roster=roster_of(transceiver),
        reception=_reception(heard),
        microphone_level=transceiver.transmitter.level,
        speaker_level=mixer.level,
        volume=mixer.volume,
        muted=mixer.muted,
        playing=mixer.focus is not None,
        replaying=mixer.replaying,
        frame_age=now - heard.frame_at,
        problems=dict(transceiver.hub.problems),
    )


def _talkers(channel: Channel, now: float) -> list[Talker]:
    """The foremost first."""
    floor = channel.view
    if floor.talker is None:
        return []
    return [
        Talker(
            channel.roster.user(ssrc),
            ssrc,
            channel.name,
            urgency.label,
            floor.talker_broadcasts and ssrc == floor.talker,
            channel.talk_seconds(now, ssrc),
        )
        for ssrc, urgency in ((floor.talker, floor.talker_urgency), *floor.other_talkers)
    ]


def _reception(channel: Channel) -> LinkQuality | None:
    playout, jitter = channel.receiver.playout, channel.receiver.jitter.allowance
    if playout is not None:
        loss, copies = playout.arrivals.recent_loss, playout.copies
    else:
        sending = channel.floor.may_send
        known = (each.reported_loss if sending else each.worst_loss for each in channel.roster.members.values())
        losses = [loss for loss in known if loss is not None]
        if not losses:
            return None
        loss, copies = max(losses), channel.packetizer.copies if sending else 0
    return LinkQuality(link_quality(loss, jitter), loss, jitter, copies)
