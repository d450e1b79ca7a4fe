"""A frozen picture of a station, for a screen on another thread to draw."""

import time
from dataclasses import dataclass

from ptt_client.call.station import Station
from ptt_client.floor.off_network.inputs import Timer
from ptt_client.floor.vocabulary import State, Urgency
from ptt_client.text import display_name
from ptt_client.voice.arrivals import link_quality


@dataclass(frozen=True)
class Present:
    """One line of the roster."""

    user: str | None
    ssrc: int
    last_heard: float  # Unix seconds
    loss: float | None
    quality: str | None


@dataclass(frozen=True)
class Status:
    user: str
    channel: str
    channels: tuple[str, ...]
    address: str
    private: bool
    interface: str
    offline: bool
    key: str | None
    scanning: bool
    state: State
    key_down: bool
    engaged: bool
    talker: str | None
    talker_urgency: Urgency
    talker_broadcasts: bool
    talker_channel: str | None  # when it is not the selected one
    talk_seconds: float
    time_left: float | None
    time_short: bool
    turn_offered: bool
    handing_over: bool
    queue: tuple[str, ...]
    position: int | None
    urgency: Urgency
    priority: int
    broadcast: bool
    receive_only: bool
    microphone: float  # dBFS
    speaker: float
    volume: int
    muted: bool
    replaying: str | None
    link: str
    roster: tuple[Present, ...]
    problems: tuple[str, ...]


def roster_of(station: Station) -> tuple[Present, ...]:
    to_unix = time.time() - time.monotonic()
    return tuple(
        Present(each.user, each.ssrc, each.heard_at + to_unix, loss, None if loss is None else link_quality(loss))
        for each in reversed(station.selected.roster.members.values())
        for loss in [each.worst_loss]
    )


def status_of(station: Station) -> Status:
    now, channel, ear = time.monotonic(), station.selected, station.ear
    floor, me = channel.floor, channel.floor.participant
    heard = ear.focus or channel
    talker = heard.floor.talker
    queue = channel.observer.queue
    return Status(
        user=display_name(station.user),
        channel=channel.name,
        channels=tuple(each.name for each in station.profile.channels()),
        address=channel.settings.address,
        private=channel.settings.peer is not None,
        interface=str(channel.link.interface),
        offline=channel.link.offline,
        key=channel.link.guard.fingerprint,
        scanning=station.scanning,
        state=floor.state,
        key_down=station.mouth.key_down,
        engaged=station.mouth.engaged,
        talker=None if talker is None else display_name(heard.roster.user(talker), talker),
        talker_urgency=heard.observer.urgency,
        talker_broadcasts=heard.observer.broadcast,
        talker_channel=None if heard is channel else heard.name,
        talk_seconds=now - (channel if floor.may_send else heard).talk_began,
        time_left=floor.time_left(now),
        time_short=Timer.T207 in me.timers,
        handing_over=floor.handing_over,
        turn_offered=Timer.T233 in me.timers and me.state is not State.PENDING_GRANTED,
        queue=tuple(display_name(user) for user in queue),
        position=channel.observer.position_of(station.user, channel.ssrc) or station.position,
        urgency=station.urgency,
        priority=me.claim.priority,
        broadcast=station.broadcast,
        receive_only=me.receive_only,
        microphone=station.mouth.level,
        speaker=ear.level,
        volume=ear.volume,
        muted=ear.muted,
        replaying=display_name(ear.replaying.user, ear.replaying.ssrc) if ear.replaying else None,
        link=_link(station),
        roster=roster_of(station),
        problems=tuple(station.hub.problems.values()),
    )


def _link(station: Station) -> str:
    """How the present talker arrives; when we talk, how our worst listener hears us."""
    channel = station.ear.focus or station.selected
    playout, jitter = channel.listener.playout, channel.listener.jitter.allowance
    members = channel.roster.members.values()
    if playout is not None:
        loss, copies = playout.arrivals.recent_loss, playout.copies
    else:
        known = (each.reported_loss if channel.floor.may_send else each.worst_loss for each in members)
        losses = [loss for loss in known if loss is not None]
        if not losses:
            return "no measure yet"
        loss, copies = max(losses), channel.sender.copies if channel.floor.may_send else 0
    words = f"{link_quality(loss, jitter)}, {loss:.0%} loss"
    return words + f", buffer {jitter * 1000:.0f} ms" * (jitter >= 0.02) + f", sent {copies + 1} times" * bool(copies)
