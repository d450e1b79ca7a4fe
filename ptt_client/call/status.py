"""A frozen picture of a transceiver, for a screen on another thread to draw."""

import time
from dataclasses import dataclass

from ptt_client.call.transceiver import Transceiver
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


def roster_of(transceiver: Transceiver) -> tuple[Present, ...]:
    to_unix = time.time() - time.monotonic()
    return tuple(
        Present(each.user, each.ssrc, each.heard_at + to_unix, loss, None if loss is None else link_quality(loss))
        for each in reversed(transceiver.selected.roster.members.values())
        for loss in [each.worst_loss]
    )


def status_of(transceiver: Transceiver) -> Status:
    now, channel, mixer = time.monotonic(), transceiver.selected, transceiver.mixer
    floor, view = channel.floor, channel.view
    heard = mixer.focus or channel
    talker = heard.view.talker
    queue = view.queue
    return Status(
        user=display_name(transceiver.user),
        channel=channel.name,
        channels=tuple(each.name for each in transceiver.profile.channels()),
        address=channel.settings.address,
        private=channel.settings.peer is not None,
        interface=channel.link.view().label,
        offline=channel.link.view().offline,
        key=channel.link.view().key,
        scanning=transceiver.scanning,
        state=floor.state,
        key_down=transceiver.key.down,
        engaged=transceiver.key.engaged,
        talker=None if talker is None else display_name(heard.roster.user(talker), talker),
        talker_urgency=heard.view.talker_urgency,
        talker_broadcasts=heard.view.talker_broadcasts,
        talker_channel=None if heard is channel else heard.name,
        talk_seconds=now - (channel if floor.may_send else heard).talk_began,
        time_left=view.time_left,
        time_short=view.time_short,
        handing_over=view.handing_over,
        turn_offered=view.turn_offered,
        queue=tuple(display_name(user) for user in queue),
        position=view.position or transceiver.position,
        urgency=transceiver.urgency,
        priority=view.priority,
        broadcast=transceiver.broadcast,
        receive_only=view.receive_only,
        microphone=transceiver.transmitter.level,
        speaker=mixer.level,
        volume=mixer.volume,
        muted=mixer.muted,
        replaying=display_name(mixer.replaying.user, mixer.replaying.ssrc) if mixer.replaying else None,
        link=_link(transceiver),
        roster=roster_of(transceiver),
        problems=tuple(transceiver.hub.problems.values()),
    )


def _link(transceiver: Transceiver) -> str:
    """How the present talker arrives; when we talk, how our worst listener hears us."""
    channel = transceiver.mixer.focus or transceiver.selected
    playout, jitter = channel.receiver.playout, channel.receiver.jitter.allowance
    members = channel.roster.members.values()
    if playout is not None:
        loss, copies = playout.arrivals.recent_loss, playout.copies
    else:
        known = (each.reported_loss if channel.floor.may_send else each.worst_loss for each in members)
        losses = [loss for loss in known if loss is not None]
        if not losses:
            return "no measure yet"
        loss, copies = max(losses), channel.packetizer.copies if channel.floor.may_send else 0
    words = f"{link_quality(loss, jitter)}, {loss:.0%} loss"
    return words + f", buffer {jitter * 1000:.0f} ms" * (jitter >= 0.02) + f", sent {copies + 1} times" * bool(copies)
