"""Ties a handset or a two-way radio to a transceiver: its button or carrier talks, and what we play keys it.

Carrier detect is not a clean button. It drops out in mid-sentence, so it counts as present until it has been down for
`carrier_hang`. And it may be up with nobody talking: the radio may hear its own transmitter, a repeater hangs on after
us, and a carrier may stick. So a carrier asks for the floor at once only if nothing else explains it. One that follows
our own transmission, or has outlived its turn, asks when a voice is heard on it.
"""

import asyncio
import atexit
import math

from ptt_client.call.keying import Keying
from ptt_client.call.received_sound import Sound, SoundClassifier
from ptt_client.call.repeater_hang import AnswerDetector, HangLength
from ptt_client.call.squelch import Heard, Squelch, silenced
from ptt_client.call.talk_key import LONGEST_TAIL
from ptt_client.call.transceiver import Transceiver
from ptt_client.config.handset import Line, Wiring
from ptt_client.controls.handset import Handset
from ptt_client.controls.polling import Polled
from ptt_client.runtime.alarm import Alarm
from ptt_client.runtime.sleep import SleepWatch
from ptt_client.runtime.worker import from_any_thread
from ptt_client.voice.pcm import FRAME_SECONDS, NO_SOUND, Cleaned

CONTROL = "handset"
RADIO_HANG = 0.5
BUTTON_HANG = 0.2  # with no keying it is probably a handset, whose user does not want to be kept on the floor
SLOWEST_RECEIVER = 1.0  # from unkeying until a radio detects the repeater, its tone squelch included
LATEST_COURTESY_TONE = 5.0  # after unkeying. It may come on a carrier of its own, long after the slowest receiver
TRUSTED_REPLIES = 2  # so only this many carriers in a row are taken for users without a voice in that time


class HandsetLink:
    def __init__(self, transceiver: Transceiver, device: str) -> None:
        self._transceiver, self._key, self._transmitter = transceiver, transceiver.key, transceiver.transmitter
        self._profile = profile = transceiver.profile
        self._now = asyncio.get_running_loop().time
        self._is_radio = profile.handset_keying is not None
        usual_hang = RADIO_HANG if self._is_radio else BUTTON_HANG
        self._hang = usual_hang if profile.carrier_hang is None else profile.carrier_hang
        self._classifier, self._hang_length = SoundClassifier(profile.input_gain), HangLength()

        self._line_up = self._carrier_present = False
        self._dropped_at = self._unkeyed_at = -math.inf
        self._follows_us = False  # this carrier has been there since we transmitted
        self._replies_in_a_row = 0
        self._talking = False  # it holds the talk key
        self._squelch: Squelch | None = None  # for the burst that it began
        self._detector: AnswerDetector | None = None  # while a carrier has to prove itself
        self._sleep = SleepWatch(lambda _: self._listen_afresh())
        self._carrier_timer, self._release_timer = Alarm(self._carrier_gone), Alarm(lambda _: self._let_go())

        wiring = Wiring(
            device,
            Line.of(profile.handset_button),
            Line.of(profile.handset_keying),
            profile.handset_supply,
            grab_keys=not (profile.button_key or any(each.button_key for each in profile.channel)),
        )
        self._handset = Handset(wiring, from_any_thread(self._warn))
        self._keying = Keying(transceiver, self._handset, self._keying_changed)
        if self._is_radio:
            transceiver.watchers.append(lambda _: self._keying.follow_speaker())
        if profile.handset_button is not None:
            self._transmitter.filter = self._hear_under_carrier
        elif profile.vox:
            self._transmitter.filter = self._hear_for_voice_activation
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
        self._transmitter.filter = None
        self._carrier_timer.set(None)
        self._release_timer.set(None)
        self._keying.close()
        self._polled.close()

    def _warn(self, message: str) -> None:
        self._transceiver.hub.emit("warning", code="handset_wiring", message=message)

    # The talk line.

    def _moved(self, up: bool) -> None:
        if self._handset.clicks:
            return self._toggle() if up else None
        self._notice_end_of_turn()
        self._line_up = up
        if up:
            self._line_rose()
        else:
            self._line_dropped()

    def _toggle(self) -> None:
        self._key.latching.add(CONTROL)
        if CONTROL in self._key.holders and self._key.engaged:
            self._key.let_go(CONTROL)
        else:
            self._key.press(CONTROL)

    def _line_rose(self) -> None:
        self._carrier_timer.set(None)
        self._release_timer.set(None)
        was_present, self._carrier_present = self._carrier_present, True
        if self._talking and self._squelch is not None:
            self._squelch.line_rose()
        elif self._is_radio and was_present:
            self._listen().await_gap = False
        elif self._keying.keyed or self._now() < self._unkeyed_at + self._repeater_delay():
            self._follows_us = True
            self._listen()
        else:
            is_reply = self._now() < self._unkeyed_at + LATEST_COURTESY_TONE
            self._replies_in_a_row = self._replies_in_a_row + 1 if is_reply else 0
            self._press()

    def _repeater_delay(self) -> float:
        """For how long after unkeying a new carrier may be the repeater's answer to us."""
        if not self._transmitter.microphone.live:  # no carrier could ever prove itself
            return self._profile.echo_guard
        trusting = self._replies_in_a_row < TRUSTED_REPLIES
        return max(self._profile.echo_guard, SLOWEST_RECEIVER if trusting else LATEST_COURTESY_TONE)

    def _line_dropped(self) -> None:
        self._dropped_at = self._now()
        if self._talking and self._squelch is not None:
            self._squelch.line_dropped(self._latency())
        self._carrier_timer.set(self._dropped_at + max(self._hang, self._latency() + 2 * FRAME_SECONDS))

    def _latency(self) -> float:
        return min(self._transmitter.microphone.latency, LONGEST_TAIL)

    def _carrier_gone(self, now: float) -> None:
        self._notice_end_of_turn()
        detector, length = self._detector, self._dropped_at - self._unkeyed_at
        unsent_answer = detector is not None and detector.answered
        if unsent_answer and self._hang_length.was_hang(length):
            self._transceiver.hub.warn("carrier", "a sound was taken for the repeater's own, and was not sent")
        elif unsent_answer:
            self._press()
        if self._follows_us and not self._keying.keyed and length > 0:
            self._hang_length.note(length, answered=unsent_answer or self._talking)
        self._carrier_present, self._follows_us, self._detector = False, False, None
        if self._squelch is not None:
            self._squelch.end()
            self._release_timer.set(now + self._squelch.backlog)

    def _unplugged(self) -> None:
        self._line_up = self._carrier_present = self._follows_us = False
        self._detector = None
        self._carrier_timer.set(None)
        self._let_go()

    # The talk key.

    def _listen(self, *, await_gap: bool = False) -> AnswerDetector:
        if self._detector is None:
            self._detector = AnswerDetector(self._profile.microphone_block, await_gap=await_gap)
        return self._detector

    def _listen_afresh(self) -> None:
        """What was kept is not sent."""
        self._detector = None
        if self._is_radio and self._carrier_present and not self._talking:
            self._listen()

    def _press(self) -> None:
        before, self._detector = self._detector.kept if self._detector else (), None
        block, tail = self._profile.microphone_block, self._profile.squelch_tail
        self._squelch = Squelch(block, tail, open_in_dropouts=self._is_radio, before=before)
        if not self._line_up:
            self._squelch.line_dropped(self._dropped_at + self._latency() - self._now())
        self._talking = True
        self._key.press(CONTROL)

    def _let_go(self) -> None:
        self._talking = False
        if CONTROL in self._key.holders:
            self._key.let_go(CONTROL)

    def _notice_end_of_turn(self) -> None:
        """The request was refused, or the floor taken away. Asking again at once would defeat the talk limit."""
        self._sleep.check()
        if self._talking and not (CONTROL in self._key.holders and self._key.engaged):
            self._let_go()
            if self._is_radio and self._line_up:
                self._follows_us = False
                self._listen(await_gap=True)
                message = "the radio has a carrier but not the floor: nothing is sent until a voice follows a pause"
                self._transceiver.hub.warn("carrier", message)

    def _keying_changed(self, keyed: bool) -> None:
        if not keyed:
            self._unkeyed_at = self._now()
        if self._talking and not self._transceiver.selected.floor.may_send:
            # Its user cannot be heard over our transmitter, and a place in the queue would go to the repeater's hang.
            self._talking = False
            asyncio.get_running_loop().call_soon(self._key.give_up, CONTROL)
        self._follows_us = self._carrier_present and not self._talking
        self._listen_afresh()

    # The sound.

    def _in_echo_guard(self) -> bool:
        return self._now() < self._transceiver.mixer.sounds_until + self._profile.echo_guard

    def _hear_under_carrier(self, frame: Cleaned) -> Cleaned:
        self._notice_end_of_turn()
        others = self._key.holders - {CONTROL}
        if not self._talking and (others or not self._transmitter.channel.view.key_down):
            self._squelch = None
        if self._squelch is None and self._detector is None:
            return frame
        heard = Heard(frame, self._classifier.classify(frame))
        sent = frame if self._squelch is None else self._squelch.exchange(heard)
        if self._detector is not None and self._listen_for_answer(self._detector, heard):
            self._press()
            sent = silenced(frame)  # it is among those that were kept
        return frame if others else sent

    def _listen_for_answer(self, detector: AnswerDetector, heard: Heard) -> bool:
        now = self._now()
        if self._keying.keyed:
            return False
        may_be_echo = self._follows_us and self._in_echo_guard()
        detector.hear(heard._replace(sound=Sound.NOISE) if may_be_echo else heard)
        length = (now if self._line_up else self._dropped_at) - self._unkeyed_at
        return detector.answered and not (self._follows_us and self._hang_length.may_be_hang(length))

    def _hear_for_voice_activation(self, frame: Cleaned) -> Cleaned:
        """With no carrier detect, what cannot be a user is marked as too faint to start a burst. Its sound is kept."""
        in_hang = self._now() < self._unkeyed_at + LATEST_COURTESY_TONE and not self._key.down
        deaf = self._keying.keyed or (self._in_echo_guard() and not self._key.down)
        if deaf or (in_hang and self._classifier.classify(frame) is Sound.TONE):
            return frame._replace(level=NO_SOUND)
        return frame
