"""Ties a handset or a two-way radio to a transceiver: its button or carrier talks, and what we play keys it."""

import asyncio
import atexit

from ptt_client.call.keying import Keying
from ptt_client.call.transceiver import Transceiver
from ptt_client.config.handset import Line, Wiring
from ptt_client.controls.handset import Handset
from ptt_client.controls.polling import Polled
from ptt_client.runtime.alarm import Alarm
from ptt_client.runtime.worker import from_any_thread

CONTROL = "handset"


class HandsetLink:
    """A transmitter may hear itself, so its carrier does not count while it is keyed, nor for `echo_guard` after."""

    def __init__(self, transceiver: Transceiver, device: str) -> None:
        self._transceiver, self._key = transceiver, transceiver.key
        self._profile = profile = transceiver.profile
        self._now = asyncio.get_running_loop().time
        self._down = self._deaf = False
        self._listening = Alarm(self._listen_again)
        wiring = Wiring(
            device,
            Line.of(profile.handset_button),
            Line.of(profile.handset_keying),
            profile.handset_supply,
            grab_keys=not (profile.button_key or any(each.button_key for each in profile.channel)),
        )
        self._handset = Handset(wiring, from_any_thread(self._warn))
        self._keying = Keying(transceiver, self._handset, self._keying_changed)
        if profile.handset_keying is not None:
            transceiver.watchers.append(lambda _: self._keying.follow_speaker())
        self._polled = Polled(
            CONTROL,
            self._handset.connect,
            self._moved,
            self._unplugged,
            lambda problem: transceiver.hub.trouble(CONTROL, problem),
        )
        atexit.register(self._polled.close)  # for a program that ends without leaving its `async with` block

    def close(self) -> None:
        atexit.unregister(self._polled.close)
        self._listening.set(None)
        self._keying.close()
        self._polled.close()

    def _warn(self, message: str) -> None:
        self._transceiver.hub.emit("warning", code="handset_wiring", message=message)

    def _moved(self, down: bool) -> None:
        if self._handset.clicks:
            return self._toggle() if down else None
        self._down = down
        if down and not self._deaf:
            self._key.press(CONTROL)
        elif not down:
            self._key.let_go(CONTROL)

    def _toggle(self) -> None:
        self._key.latching.add(CONTROL)
        if CONTROL in self._key.holders and self._key.engaged:
            self._key.let_go(CONTROL)
        else:
            self._key.press(CONTROL)

    def _unplugged(self) -> None:
        self._down = False
        self._key.let_go(CONTROL)

    def _keying_changed(self, keyed: bool) -> None:
        self._deaf = True
        self._listening.set(None if keyed else self._now() + self._profile.echo_guard)

    def _listen_again(self, _: float) -> None:
        self._deaf = False
        if self._down and CONTROL not in self._key.holders:
            self._key.press(CONTROL)
