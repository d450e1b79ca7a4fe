"""The talk key, and what goes out while it is held: the microphone, or a clip."""

import asyncio
import math
from collections import deque
from collections.abc import Callable, Iterable

from ptt_client.audio.endpoints import Clip, Microphone
from ptt_client.audio.streams import Pacer
from ptt_client.call.channel import Channel
from ptt_client.config.profile import Profile
from ptt_client.floor.vocabulary import State
from ptt_client.runtime.event_hub import EventHub
from ptt_client.voice.gain import Amplifier
from ptt_client.voice.pcm import FRAME, FRAME_SECONDS, NO_SOUND, Pcm, level, silence
from ptt_client.voice.vox import Vox

MOST_HELD = 110  # frames kept between the press and the grant: the longest pre-roll, and over a second more
LONGEST_TAIL = 0.15
ALONE_AFTER = 35  # frames of a burst, by when anyone present has answered our greeting
MOST_REWOUND = 75


class ClipReader:
    """A clip that knows when its last frame has gone, and can go back a little after the floor was lost."""

    def __init__(self, clip: Clip) -> None:
        self._clip = clip
        self._ahead: deque[Pcm] = deque()
        self._behind: deque[Pcm] = deque(maxlen=MOST_REWOUND)
        self._ended = False

    @property
    def ready(self) -> bool:
        """Whether the next frame, or the end, is there."""
        if not self._ahead and not self._ended:
            try:
                if (frame := next(self._clip)) is not None:
                    self._ahead.append(frame)
            except StopIteration:
                self._ended = True
        return self._ended or bool(self._ahead)

    @property
    def finished(self) -> bool:
        return self.ready and not self._ahead

    def take(self) -> Pcm:
        if not self.ready or self.finished:
            return silence(FRAME)
        self._behind.append(self._ahead.popleft())
        return self._behind[-1]

    def rewind(self, frames: int) -> None:
        for _ in range(min(frames, len(self._behind))):
            self._ahead.appendleft(self._behind.pop())


class Mouth:
    def __init__(self, profile: Profile, microphone: Microphone, hub: EventHub, speaker_on: Callable[[], bool]) -> None:
        self.channel: Channel
        self.microphone = microphone
        self._hub, self._speaker_on = hub, speaker_on
        self._loop = asyncio.get_running_loop()
        self._amplify = Amplifier(profile.input_gain)
        self._vox = Vox(profile.vox_threshold, profile.vox_hang, profile.vox_preroll) if profile.vox else None
        self._keyed_by_vox = False
        self._input = ClipReader(iter(()) if microphone.live else microphone.clip)
        self._clip: tuple[ClipReader, asyncio.Future[None]] | None = None
        self.clips_only = False  # a live microphone is left out, as `say` wants
        self._held: deque[Pcm] = deque(maxlen=MOST_HELD)
        self._pacer: Pacer | None = None
        self._tail: asyncio.TimerHandle | None = None
        self._tail_frames = 0
        self._sent = 0
        self._last = silence(0)

    @property
    def key_down(self) -> bool:
        return self.channel.view.key_down and self._tail is None

    @property
    def engaged(self) -> bool:
        """We have the floor, or are on the way to it."""
        return self.channel.view.engaged

    @property
    def level(self) -> float:
        live = self.microphone.live and self.microphone.working
        return level(self._last) if live or self.channel.floor.may_send else NO_SOUND

    @property
    def speechless(self) -> bool:
        """We have the floor, but the microphone has gone and there is no clip."""
        return self.channel.floor.may_send and not (self.microphone.working or self.clips_only or self._clip)

    @property
    def sending_clip(self) -> bool:
        return self._clip is not None

    def listen(self) -> None:
        self.microphone.on_frame = self._captured

    def press(self, before: Iterable[Pcm] = ()) -> None:
        if self._tail is not None:  # the key is down again before the burst was over
            self._tail.cancel()
            self._tail = None
        elif not self.key_down:
            self._keyed_by_vox = False
            self._held.extend(before)
            self.microphone.in_use = True
            self._amplify.watch.restart()
            self.channel.drive(self.channel.floor.press)
            self.follow_floor()

    def press_afresh(self) -> None:
        """Press, even if the key is still down from a request that came to nothing."""
        if not self.engaged:
            self.let_go_now()
        self.press()

    def let_go(self) -> None:
        """What was said before the key came up is still in the sound card, so the Release waits for it."""
        if self.key_down and self.channel.floor.may_send and self._pacer is None and self.microphone.working:
            self._tail_frames = 1 + math.ceil(min(self.microphone.latency, LONGEST_TAIL) / FRAME_SECONDS)
            self._tail = self._loop.call_later(LONGEST_TAIL, self.let_go_now)
        elif self._tail is None:
            self.let_go_now()

    def let_go_now(self) -> None:
        if self._tail is not None:
            self._tail.cancel()
            self._tail = None
        for frame in self.channel.packetizer.tail():
            self.channel.send_frame(frame)
        self.microphone.in_use = False
        self.channel.drive(self.channel.floor.let_go)
        self.follow_floor()

    def give_up(self) -> None:
        """Leave the floor and the queue at once."""
        self.let_go_now()
        self.channel.drive(self.channel.floor.cancel)

    async def send(self, reader: ClipReader) -> bool:
        """Whether all of it went out before the floor did."""
        self._clip = (reader, done := self._loop.create_future())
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
                self._send(self._held.popleft())
        elif paced or floor.state is not State.PENDING_REQUEST:
            self._held.clear()  # speech for a request that was denied or queued is never sent
        if not floor.may_send:
            self._sent = 0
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
        else:
            self._send(silence(FRAME) if self.clips_only else self._amplify(self._input.take()))

    def _captured(self, raw: Pcm) -> None:
        if self._pacer is not None:
            return self.follow_floor()  # a clip is being sent, or the card has only now come
        frame = self._amplify(raw)
        self._last = frame
        if self._vox is not None:
            self._follow_voice(self._vox, frame)
        floor = self.channel.floor
        if floor.may_send:
            self._send(frame)
            self._check_microphone()
            self._tail_frames -= 1
            if self._tail is not None and self._tail_frames <= 0:
                self.let_go_now()
        elif floor.state is State.PENDING_REQUEST and self.key_down:
            self._held.append(frame)

    def _follow_voice(self, vox: Vox, frame: Pcm) -> None:
        # Once we have the floor nobody else is played, so what the microphone hears is the user.
        before = vox.add(frame, speaker_on=self._speaker_on() and not self.channel.floor.may_send)
        if before is not None and not self.key_down:
            self.press(before)
            self._keyed_by_vox = True
        elif self._keyed_by_vox and not vox.active:
            self._keyed_by_vox = False
            self.give_up()

    def _send(self, frame: Pcm) -> None:
        self._last = frame
        self._sent += self.channel.send_frame(frame)
        if self._sent == ALONE_AFTER and not self.channel.roster.members:
            self._hub.warn("alone", "nobody else is known to be on this channel")

    def _check_microphone(self) -> None:
        if self._amplify.watch.silent:
            self._hub.warn("silent_microphone", "the microphone is silent: check that it is plugged in and not muted")
        if self._amplify.watch.clipping:
            self._hub.warn("clipping", "the microphone is clipping: lower its level in the system's mixer")
