"""What goes out while we have the floor: the microphone, or a clip."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable

from ptt_client.audio.clips import ClipReader
from ptt_client.audio.endpoints import Microphone
from ptt_client.audio.streams import Pacer
from ptt_client.call.channel import Channel
from ptt_client.config.profile import Profile
from ptt_client.floor.vocabulary import State
from ptt_client.runtime.event_hub import EventHub
from ptt_client.voice.conditioning import Conditioner
from ptt_client.voice.gain import Amplifier, silence_fix
from ptt_client.voice.pcm import FRAME, NO_SOUND, RATE, Cleaned, Framer, Pcm, level, samples_in, silence, to_floats

MOST_HELD = 2.2  # seconds kept between the press and the grant, which is more than voice activation keeps from before
ASKING = (State.PENDING_REQUEST, State.PENDING_RELEASE)  # in the latter, a press is about to ask
ALONE_AFTER = 0.7 * RATE  # samples of a burst, by when anyone present has answered our greeting


class Transmitter:
    def __init__(self, profile: Profile, microphone: Microphone, hub: EventHub) -> None:
        self.channel: Channel  # the selected one
        self.microphone = microphone
        self.clips_only = False  # a live microphone is left out, as `say` wants
        self.filter: Callable[[Cleaned], Cleaned] | None = None  # a linked radio's, which may delay or withhold sound
        self._hub = hub
        self.conditioner = Conditioner(profile, recording=microphone.recording)
        self._amplify, self._input_gain = Amplifier(), profile.input_gain  # for a file
        self._input = ClipReader(iter(()) if microphone.live else microphone.clip)
        self._clip: tuple[ClipReader, asyncio.Future[None]] | None = None
        self._held: deque[Cleaned] = deque(maxlen=round(MOST_HELD / profile.microphone_block))
        self._packet_size = samples_in(profile.frame)
        self._framer = Framer(self._packet_size)
        self._pacer: Pacer | None = None
        self._sent = 0
        self._last = silence(0)  # sent
        self._captured_level = NO_SOUND

    @property
    def level(self) -> float:
        if self.channel.floor.may_send:
            return level(self._last)
        return self._captured_level if self.microphone.live and self.microphone.working else NO_SOUND

    @property
    def nothing_to_send(self) -> bool:
        """We have the floor, but the microphone has gone and there is no clip."""
        return self.channel.floor.may_send and not (self.microphone.working or self.clips_only or self._clip)

    @property
    def sending_clip(self) -> bool:
        return self._clip is not None

    @property
    def sending_microphone(self) -> bool:
        return self.channel.floor.may_send and self._pacer is None and self.microphone.working

    # From the talk key.

    def key_down(self, before: Iterable[Cleaned]) -> None:
        self._held.extend(before)
        self.microphone.use(on=True)
        self.conditioner.begin_burst()
        self.channel.drive(self.channel.floor.press)
        self.follow_floor()

    def key_up(self) -> None:
        for frame in self._framer.flush():
            self.channel.send_frame(frame)
        for frame in self.channel.packetizer.tail():
            self.channel.send_frame(frame)
        self.microphone.use(on=False)
        self._held.clear()
        self.channel.drive(self.channel.floor.let_go)
        self.follow_floor()

    # From the microphone.

    def prepare(self, raw: Pcm) -> Cleaned | None:
        """The frame, cleaned, or None while something else is being sent."""
        frame = self.conditioner.clean(raw)
        self._captured_level = frame.level
        if self._pacer is not None:
            self.follow_floor()  # a clip is being sent, or the card has only now come
            return None
        return frame if self.filter is None else self.filter(frame)

    def offer(self, frame: Cleaned) -> bool:
        """Whether it is sent now. What is said while the floor is being asked for is kept, and sent on winning it."""
        if self.channel.floor.may_send:
            self._send(self.conditioner.finish(frame))
            self._check_microphone()
            return True
        if self.channel.floor.state in ASKING and self.channel.view.key_down:
            self._held.append(frame)
        return False

    # Clips, which keep their own pace.

    async def send(self, reader: ClipReader) -> bool:
        """Whether all of it went out before the floor did."""
        self._clip = (reader, done := asyncio.get_running_loop().create_future())
        try:
            self.follow_floor()
            await done
        finally:
            self._clip = None
            self.follow_floor()
        return reader.finished

    def follow_floor(self) -> None:
        floor = self.channel.floor
        paced = floor.may_send and (self._clip is not None or self.clips_only or not self.microphone.live)
        if paced and self._pacer is None:
            self._pacer = Pacer(self._tick)
        elif not paced and self._pacer is not None:
            self._pacer.cancel()
            self._pacer = None
        if floor.may_send and not paced:
            while self._held:
                self._send(self.conditioner.finish(self._held.popleft()))
        elif paced or floor.state not in ASKING:
            self._held.clear()  # speech for a request that was denied or queued is never sent
        if not floor.may_send:
            self._sent, self._framer = 0, Framer(self._packet_size)
            self._end_clip()

    def _end_clip(self) -> None:
        if self._clip is not None and not self._clip[1].done():
            self._clip[1].set_result(None)

    def _tick(self) -> None:
        if self._clip is not None:
            reader = self._clip[0]
            self._send(reader.take())
            if reader.finished:
                self._end_clip()
        elif self.clips_only:
            self._send(silence(FRAME))
        else:
            self._send(self._amplify(to_floats(self._input.take()), self._input_gain))

    def _send(self, pcm: Pcm) -> None:
        self._last, before = pcm, self._sent
        for frame in self._framer.add(pcm):
            if self.channel.send_frame(frame):
                self._sent += len(frame)
        if before < ALONE_AFTER <= self._sent and not self.channel.roster.members:
            self._hub.warn("alone", "nobody else is known to be on this channel")

    def _check_microphone(self) -> None:
        if self.microphone.recording:
            return
        if self.conditioner.watch.silent:
            self._hub.warn("silent_microphone", f"the microphone is silent: {silence_fix()}")
        if self.conditioner.watch.clipping:
            self._hub.warn("clipping", "the microphone is clipping: lower its level in the system's mixer")
