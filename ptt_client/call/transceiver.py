"""One participant: a microphone, a speaker, and the channels that they serve."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import Future

from ptt_client import events
from ptt_client.audio.endpoints import Microphone, Speaker
from ptt_client.audio.factory import microphone_for, speaker_for
from ptt_client.audio.files.reading import WARNING
from ptt_client.audio.recorder import Recorder, recording
from ptt_client.call.burst import Burst
from ptt_client.call.channel import Channel
from ptt_client.call.mixer import Mixer
from ptt_client.call.talk_key import TalkKey
from ptt_client.call.transmitter import Transmitter
from ptt_client.call.voice_activation import VOICE, VoiceActivation
from ptt_client.config.profile import Profile, default_user
from ptt_client.errors import PttError, UsageError
from ptt_client.floor.vocabulary import (
    Entered,
    Loss,
    Notice,
    Placed,
    Refused,
    Revoked,
    State,
    TimeWarning,
    Urgency,
    YourTurn,
    call_kind,
)
from ptt_client.net.factory import link_for
from ptt_client.runtime.event_hub import EventHub
from ptt_client.runtime.fanout import Fanout
from ptt_client.runtime.sleep import SleepWatch
from ptt_client.runtime.timer_resolution import fine_timers
from ptt_client.runtime.worker import from_any_thread
from ptt_client.text import user_uri
from ptt_client.voice import opus
from ptt_client.voice.pcm import Pcm
from ptt_client.voice.tones import Tone
from ptt_client.wire.floor import Cause, Reject

MOST_UNREAD_BURSTS = 16
LONGEST_GOODBYE = 0.4  # for the repeats of a Release or a grant to go out
ASLEEP = Reject(Cause.OTHER, "the radio was asleep")
_TONES = {
    Refused: Tone.DENIED,
    Revoked: Tone.DENIED,
    Placed: Tone.QUEUED,
    YourTurn: Tone.YOUR_TURN,
    TimeWarning: Tone.TIME_LIMIT,
}


class Transceiver:
    def __init__(self, profile: Profile, microphone: Microphone | None = None, speaker: Speaker | None = None) -> None:
        self.profile = profile
        self.user = user_uri(profile.user or default_user())
        self.hub = EventHub()
        self.bursts: Fanout[Burst] = Fanout(MOST_UNREAD_BURSTS)
        self.channels: dict[str, Channel] = {}
        self.scanning = profile.scan
        self.priority = profile.priority
        self.declared: set[Urgency] = set()
        self.broadcast = profile.broadcast
        self.call = "normal"  # the kind that was last told
        self.position: int | None = None
        self.watchers: list[Callable[[Sequence[Notice]], None]] = []  # told of every change, at once
        self._loop = asyncio.get_running_loop()
        self._settings = {channel.name: channel for channel in profile.channels()}
        self.channel_names = tuple(self._settings)
        self._links = {name: link_for(profile, channel) for name, channel in self._settings.items()}
        self._speaker = speaker
        self._recorder: Recorder | None = None
        self.closing = False
        self._leaving: dict[Channel, asyncio.TimerHandle] = {}
        self.warn_of_sound = from_any_thread(lambda message: self.hub.emit("warning", code=WARNING, message=message))
        self.transmitter = Transmitter(
            profile, microphone or microphone_for(profile, self._microphone_trouble, self.warn_of_sound), self.hub
        )
        self.sleep = SleepWatch(self._woke)
        self.key = TalkKey(self.transmitter, self.hub, self.sleep, self._change_to)
        self.key.automatic.add(VOICE)
        self.mixer = Mixer(Speaker(), profile.volume, self._sounding if profile.tones else None)
        self._activation = VoiceActivation(profile, self.key, self.mixer, self.hub) if profile.vox else None

    @property
    def selected(self) -> Channel:
        return self.transmitter.channel

    @property
    def urgency(self) -> Urgency:
        return max(self.declared, default=Urgency.NORMAL)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        profile = self.profile
        opus.library()
        async with contextlib.AsyncExitStack() as stack:
            stack.enter_context(fine_timers())
            stack.callback(self.hub.close)
            stack.callback(self.bursts.close)
            for caution in profile.cautions():
                self.hub.emit("warning", code="timers", message=caution)
            if (words := profile.not_a_member(self.user)) and not profile.listen_only:
                self.hub.warn("members", words)
            if self.transmitter.conditioner.problem:
                self.hub.warn("noise_suppression", self.transmitter.conditioner.problem)
            self._recorder = await stack.enter_async_context(recording(profile, self.hub.trouble))
            await self.transmitter.microphone.open()
            stack.push_async_callback(self.transmitter.microphone.close)
            self.mixer.speaker = speaker = self._speaker or speaker_for(profile, self.hub.trouble)
            await speaker.open()
            stack.push_async_callback(speaker.close)
            stack.push_async_callback(self._leave_all)
            stack.callback(asyncio.create_task(self.sleep.keep_checking()).cancel)
            self._tune(profile.first_channel())
            for channel in list(self.channels.values()):
                await channel.link.settled()
            self.transmitter.microphone.on_frame = self._captured
            self.transmitter.microphone.start()
            first, link = self.selected, self.selected.link.view()
            self.hub.open(
                "ready",
                user=self.user,
                ssrc=first.ssrc,
                group=first.settings.address,
                interface=link.interface,
                address=link.address,
                port=link.port,
                channel=first.name,
                key=link.key,
                server=first.settings.server,
                hosted_as=link.hosted_as,
                format=events.LOG_FORMAT,
            )
            yield

    def require_joined(self) -> None:
        if self.closing:
            raise UsageError("the client has left the group: use it inside its `async with join(...)` block")

    def _woke(self, seconds: float) -> None:
        """Whoever pressed or spoke before a sleep may have gone, so all of that is dropped. A new press is needed."""
        if self.closing or not self.channels:
            return
        channel, engaged = self.selected, self.key.engaged
        if engaged:
            had_floor = channel.floor.state is State.HAS_PERMISSION
            self.floor_changed(channel, [Revoked(Loss.SLEEP) if had_floor else Refused(ASLEEP)])
        channel.withdraw_after_sleep()
        for each in self.channels.values():
            self._loop.call_soon(each.end_bursts_after_sleep)  # the sleep may have been noticed from inside a receiver
        self.key.give_up()
        if self._activation is not None:  # it has kept the last sound from before the sleep
            self._activation = VoiceActivation(self.profile, self.key, self.mixer, self.hub)
        if engaged:
            message = f"the radio was asleep for {seconds:.0f} s, so your turn was given up: press again to talk"
            self.hub.emit("warning", code="sleep", message=message)

    # Channels.

    def select(self, name: str) -> None:
        self.key.select(self.profile.channel_named(name))

    def _change_to(self, name: str) -> None:
        if name != self.selected.name:
            self._tune(name)
            if self._activation is not None:
                self._activation.channel_changed()
        self._announce_tuning()

    def scan(self, on: bool) -> None:
        self.scanning = on
        self._tune(self.selected.name)
        self._announce_tuning()

    def _announce_tuning(self) -> None:
        channel = self.selected
        self.hub.emit(
            "channel",
            channel=channel.name,
            group=channel.settings.address,
            ssrc=channel.ssrc,
            scan=self.scanning,
            hosted_as=channel.link.view().hosted_as,
        )

    def _tune(self, name: str) -> None:
        before = self.selected if self.channels else None
        wanted = [name, *(other for other in self._settings if self.scanning and other != name)]
        for each in wanted:
            joining = each not in self.channels
            if joining:
                self.channels[each] = Channel(self.profile, self._settings[each], self._links[each], self.user, self)
            elif pending := self._leaving.pop(self.channels[each], None):
                pending.cancel()
            channel = self.channels[each]
            switching = each == name and channel is not before
            if switching:
                self.transmitter.channel = channel
                self.apply_claim()
            if joining:
                channel.start()
            elif switching:
                self.floor_changed(channel, [Entered(channel.floor.state)])
        for channel in [channel for each, channel in self.channels.items() if each not in wanted]:
            if not channel.view.saying_goodbye:
                self._leave(channel)
            elif channel not in self._leaving:
                self._leaving[channel] = self._loop.call_later(LONGEST_GOODBYE, self._leave, channel)
        self._refocus()

    def _leave(self, channel: Channel) -> None:
        if pending := self._leaving.pop(channel, None):
            pending.cancel()
        channel.close()
        del self.channels[channel.name]
        if channel.problem and not self.closing:
            self.link_changed()

    async def _leave_all(self) -> None:
        self.transmitter.microphone.on_frame = lambda frame: None
        self.mixer.stop_replay()
        try:
            if self.channels:
                self.key.give_up()
            deadline = self._loop.time() + LONGEST_GOODBYE
            while any(each.view.saying_goodbye for each in self.channels.values()) and self._loop.time() < deadline:
                await asyncio.sleep(0.01)
        finally:
            self.closing = True
            for watcher in list(self.watchers):  # whoever still waits is told
                watcher(())
            self.watchers.clear()
            for channel in list(self.channels.values()):
                self._leave(channel)

    def apply_claim(self) -> None:
        """Pass a change of priority or call type on to floor control."""
        floor = self.selected.floor
        if (call := call_kind(self.urgency, broadcast=self.broadcast)) != self.call:
            self.call = call
            self.hub.emit("call", kind=call)
        self.selected.drive(lambda now: floor.set_claim(now, self.urgency, self.priority, broadcast=self.broadcast))

    # From the channels.

    def floor_changed(self, channel: Channel, notices: list[Notice]) -> None:
        if channel is not self.selected or self.closing:
            return
        for notice in notices:
            if event := events.describe(notice):
                self.hub.emit(event[0], **event[1])
            self._cue(notice, taken_up=channel.floor.may_send)
            if self._activation is not None and notice == Revoked(Loss.TIME_LIMIT):
                self._activation.reached_talk_limit()
        if channel.floor.state is not State.QUEUED:
            self.position = None
        if self.transmitter.nothing_to_send:
            self._loop.call_soon(self._drop_floor)
        self.transmitter.follow_floor()
        self._refocus(notices)

    def _cue(self, notice: Notice, *, taken_up: bool) -> None:
        if isinstance(notice, Placed):
            before, self.position = self.position, notice.position
            if before is not None:
                return
        if taken_up and notice == Entered(State.HAS_PERMISSION):
            self.mixer.sound(Tone.GO_AHEAD)
        elif (tone := _TONES.get(type(notice))) and not (taken_up and tone is Tone.YOUR_TURN):
            self.mixer.sound(tone)

    def link_changed(self) -> None:
        """Channels often share a server, so one problem is shown: the selected channel's, if it has any."""
        channels = sorted(self.channels.values(), key=lambda channel: channel is not self.selected)
        self.hub.trouble("server", next((channel.problem for channel in channels if channel.problem), None))
        self._refocus()

    def voice_changed(self, channel: Channel, *, ended: bool) -> None:
        if ended and channel is self.mixer.focus and channel.floor.state is State.SILENCE:
            self.mixer.sound(Tone.END_OF_BURST)
        self._refocus()

    def taped(self, burst: Burst, sent: bool) -> None:
        if not sent:
            self.mixer.keep(burst)
            self.bursts.put(burst)
        if self._recorder is not None:
            self._recorder.keep(
                burst._tape,
                burst.time,
                user=burst.user,
                ssrc=burst.ssrc,
                channel=burst.channel,
                sent=sent,
                call=burst.call,
            )

    def alerted(self, urgency: Urgency) -> None:
        self.mixer.sound(Tone.EMERGENCY if urgency is Urgency.EMERGENCY else Tone.PERIL)

    def _refocus(self, notices: Sequence[Notice] = ()) -> None:
        self.mixer.choose(
            (channel for channel in self.channels.values() if channel not in self._leaving), self.selected
        )
        for watcher in list(self.watchers):
            watcher(notices)

    # The devices.

    def change_card(self, direction: str, spec: str) -> None:
        def changed(outcome: Future[str]) -> None:
            try:
                self.hub.emit("card", direction=direction, name=outcome.result())
            except PttError as error:
                self.hub.emit("warning", code="card", message=str(error))

        endpoint = self.transmitter.microphone if direction == "input" else self.mixer.speaker
        endpoint.switch(spec).add_done_callback(from_any_thread(changed))

    def _captured(self, raw: Pcm) -> None:
        if self.sleep.just_woke():  # this sound waited in a buffer, and was not said now
            return
        frame = self.transmitter.prepare(raw)
        if frame is None:
            return
        if self._activation is not None:
            self._activation.hear(frame, self.selected.floor.state, sending=self.selected.floor.may_send)
        if self.transmitter.offer(frame):
            self.key.frame_sent(frame)

    def _sounding(self, tone: Tone) -> None:
        if self.transmitter.microphone.live and not self.transmitter.microphone.recording:
            self.transmitter.conditioner.own_tones.expect(tone)

    def _microphone_trouble(self, code: str, message: str | None) -> None:
        self.hub.trouble(code, message)
        if self.channels:
            self._drop_floor()

    def _drop_floor(self) -> None:
        """Holding the floor with nothing to send would only block the channel."""
        if self.transmitter.nothing_to_send:
            self.floor_changed(self.selected, [Revoked(Loss.NO_MICROPHONE)])
            self.key.give_up()
