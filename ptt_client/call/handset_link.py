"""Ties a handset or a two-way radio to a transceiver: its button or carrier talks, and what we play keys it."""

import asyncio

from ptt_client.call.transceiver import Transceiver
from ptt_client.controls.handset import Handset
from ptt_client.controls.polling import Polled
from ptt_client.runtime.alarm import Alarm
from ptt_client.voice.pcm import samples_in, silence
from ptt_client.voice.playout import STEP

CONTROL = "handset"


class HandsetLink:
    """A transmitter may hear itself, so its carrier does not count while it is keyed, nor for `echo_guard` after."""

    def __init__(self, transceiver: Transceiver, device: str) -> None:
        self._transceiver, self._profile = transceiver, transceiver.profile
        self._handset = Handset(device, self._profile.handset_button, self._profile.handset_keying)
        self._now = asyncio.get_running_loop().time
        self._down = self._deaf = False
        self._unkeying, self._listening = Alarm(self._unkey), Alarm(self._listen_again)
        if self._profile.handset_keying is not None:
            transceiver.watchers.append(lambda _: self._follow_speaker())
        self._polled = Polled(
            CONTROL,
            self._handset.connect,
            self._moved,
            lambda: self._moved(False),
            lambda problem: transceiver.hub.trouble(CONTROL, problem),
        )

    def close(self) -> None:
        self._unkeying.set(None)
        self._listening.set(None)
        self._polled.close()

    def _moved(self, down: bool) -> None:
        self._down, key = down, self._transceiver.key
        if down and not self._deaf:
            key.press(CONTROL)
        elif not down and CONTROL in key.holders:
            key.let_go(CONTROL)

    def _follow_speaker(self) -> None:
        mixer, now = self._transceiver.mixer, self._now()
        if mixer.focus is not None:
            self._unkeying.set(None)
            self._listening.set(None)
            if not self._handset.keyed:
                self._handset.keyed = self._deaf = True
                mixer.play(now, silence(samples_in(self._profile.keying_lead) // STEP * STEP))
        elif self._handset.keyed:
            self._unkeying.set_by(max(mixer.dry_at(now), mixer.sounds_until) + self._profile.keying_tail)

    def _unkey(self, now: float) -> None:
        self._handset.keyed = False
        self._listening.set(now + self._profile.echo_guard)

    def _listen_again(self, _: float) -> None:
        self._deaf = False
        if CONTROL not in self._transceiver.key.holders:
            self._moved(self._down)
