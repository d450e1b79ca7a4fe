"""Keys a linked radio's transmitter for as long as a burst is played to it."""

import asyncio
from collections.abc import Callable

from ptt_client.call.transceiver import Transceiver
from ptt_client.controls.handset import Handset
from ptt_client.runtime.alarm import Alarm
from ptt_client.voice.pcm import samples_in, silence
from ptt_client.voice.playout import STEP

LEASE = 1.0  # the handset unkeys by itself if the event loop has not renewed the keying for this long
RENEWAL_INTERVAL = 0.2


class Keying:
    def __init__(self, transceiver: Transceiver, handset: Handset, changed: Callable[[bool], None]) -> None:
        self._profile, self._mixer, self._sleep = transceiver.profile, transceiver.mixer, transceiver.sleep
        self._handset, self._changed = handset, changed
        self._now = asyncio.get_running_loop().time
        self._renewal, self._tail = Alarm(lambda _: self.follow_speaker()), Alarm(lambda _: self._unkey())
        self.keyed = False

    def close(self) -> None:
        self._renewal.set(None)
        self._tail.set(None)
        self._handset.unkey()

    def follow_speaker(self) -> None:
        mixer, now = self._mixer, self._now()
        just_woke = self._sleep.just_woke()  # the talker from before may have gone
        if just_woke or not self._handset.keyed:  # the lease may have run out
            self._unkey()
        if mixer.focus is not None and not just_woke and not mixer.muted and mixer.speaker.working:
            self._tail.set(None)
            if not self.keyed:
                self._key(now)
        elif self.keyed:
            last_sound = max(mixer.dry_at(now), mixer.sounds_until) if mixer.speaker.working else now
            self._tail.set_by(last_sound + self._profile.keying_tail)
        if self.keyed:
            self._handset.key_for(LEASE)
        if self.keyed or mixer.focus is not None:
            self._renewal.set_by(now + RENEWAL_INTERVAL)

    def _key(self, now: float) -> None:
        self.keyed = True
        self._handset.key_for(LEASE)
        self._mixer.play(now, silence(samples_in(self._profile.keying_lead) // STEP * STEP))
        self._changed(True)

    def _unkey(self) -> None:
        if self.keyed:
            self.keyed = False
            self._tail.set(None)
            self._handset.unkey()
            self._changed(False)
