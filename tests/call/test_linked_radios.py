"""A link on a mock radio channel."""

import contextlib
import sys
import time

import numpy as np
import pytest
import soundfile
from rig import needs_shared, pause, until
from rig.adapters import Cm108Adapter, SerialAdapter
from rig.linked_radio import Channel, LinkedRadio, Repeater, VirtualLinkedRadio, beeps
from rig.processes import uri
from rig.rooms import decibels, frames_in, noise, over, quiet, recording, sentence, word
from rig.sound import RATE, whole_words, words, words_file

from ptt_client.audio.card import LINGER
from ptt_client.call.received_sound import SoundClassifier
from ptt_client.call.repeater_hang import AnswerDetector, HangLength
from ptt_client.call.squelch import Heard, Squelch
from ptt_client.runtime import clock
from ptt_client.voice.pcm import Cleaned, level_of_floats

SIZES = pytest.mark.parametrize("size", [480, 960])


def hearing(samples, size=960):
    classifier = SoundClassifier()
    for block in frames_in(samples, size):
        frame = Cleaned(block, block, level_of_floats(block))
        yield Heard(frame, classifier.classify(frame))


def through_squelch(samples, down, size=960, tail=0.0, radio=True):
    """The line is down between each pair of times."""
    squelch, sent, up = Squelch(size / RATE, tail, open_in_dropouts=radio, before=()), [], True
    for number, heard in enumerate(hearing(np.concatenate((samples, quiet(3))), size)):
        if up == any(start <= number * size / RATE < end for start, end in down):
            up = not up
            squelch.line_rose() if up else squelch.line_dropped(latency=0.0)
        sent.append(squelch.exchange(heard).samples)
    return np.concatenate(sent)


def energy(samples):
    return float(np.sum(np.square(samples, dtype=float)))


@SIZES
@pytest.mark.parametrize(("tail", "radio"), [(0, True), (0.15, True), (0, False)])
@pytest.mark.parametrize("dropout", [0.03, 0.15, 0.4])
def test_no_speech_is_lost_in_flutter(size, tail, radio, dropout):
    speech = sentence(4)
    down = [(start, start + dropout) for start in np.arange(0.2, 3.8, 0.5)]
    sent = through_squelch(speech, [*down, (4.5, 99)], size, tail, radio)
    assert energy(sent) == pytest.approx(energy(speech), rel=0.02)


@SIZES
@pytest.mark.parametrize("late", [0, 0.007, 0.015])
def test_squelch_tail_cuts_the_noise_at_each_drop_and_none_of_the_speech(size, late):
    speech, crash = sentence(1), noise("hiss", 0.12, -10)
    sound = np.concatenate([speech, quiet(0.1), crash, quiet(0.2)] * 2)
    sent = through_squelch(sound, [(1.22 + late, 1.42), (2.64 + late, 99)], size, tail=0.12)
    assert energy(sent) == pytest.approx(2 * energy(speech), rel=0.01)


def test_the_noise_of_an_open_squelch_is_not_sent_in_the_hang():
    sent = through_squelch(np.concatenate((sentence(1), noise("hiss", 1, -12))), [(1, 99)])
    assert not sent[round(1.06 * RATE) :].any()


def test_what_is_said_after_a_handsets_button_is_up_is_not_sent():
    assert not through_squelch(sentence(2), [(1, 99)], radio=False)[round(1.03 * RATE) :].any()


def test_sound_that_was_kept_goes_first_and_its_delay_is_won_back_in_pauses():
    heard = list(hearing(np.concatenate((words([1, 2, 3, 4], pause=0.5), quiet(0.1)))))
    squelch = Squelch(0.02, 0, open_in_dropouts=True, before=heard[:30])
    sent = np.concatenate([squelch.exchange(each).samples for each in heard[30:]])
    assert whole_words(sent) == [1, 2, 3, 4] and squelch.backlog == 0


def answer_in(sound, size=960, hiss=-55, **options):
    """What is kept of it, if it is an answer."""
    detector = AnswerDetector(size / RATE, **options)
    for heard in hearing(over(noise("hiss", len(sound) / RATE + 1.2, hiss), sound, 0.507), size):
        detector.hear(heard)
    return np.concatenate([each.frame.samples for each in detector.kept]) if detector.answered else None


REPEATERS_OWN = {
    "nothing": quiet(5),
    "a beep": beeps(440),
    "a high beep": beeps(1500, seconds=0.08),
    "three notes": beeps(330, 500, 660, seconds=0.1),
    "two chords": beeps((440, 660), (660, 880)),
    "a square wave": 0.5 * np.sign(beeps(440, seconds=0.25)) * 0.2,
    "Morse K": np.concatenate([np.pad(beeps(800, seconds=each), (0, 2880)) for each in (0.18, 0.06, 0.18)]),
    "a whistle": beeps(900, seconds=4),
    "tone squelch": beeps(123, seconds=4) / 4,
    "squelch noise": noise("hiss", 0.25, -8),
    "an open squelch": noise("hiss", 4, -15),
    "hiss after de-emphasis": noise("fan", 4, -25),
}


@SIZES
@pytest.mark.parametrize("name", REPEATERS_OWN)
@pytest.mark.parametrize("hiss", [-60, -35])
def test_a_repeaters_own_sounds_are_no_answer(name, size, hiss):
    assert answer_in(REPEATERS_OWN[name], size, hiss) is None


@SIZES
@pytest.mark.parametrize("pitch", [90, 130, 220])
@pytest.mark.parametrize("level", [-15, -40])
def test_a_voice_is_one_and_is_kept_whole_even_straight_after_a_courtesy_tone(size, pitch, level):
    speech = sentence(1, level, pitch)
    for before in (quiet(0), beeps(660)):
        sound = np.concatenate((before, speech))
        assert energy(answer_in(sound, size, hiss=-65)) > 0.99 * energy(sound)


def test_so_is_a_row_of_digits_sent_as_tones():
    assert whole_words(answer_in(words([1, 7, 3]))) == [1, 7, 3]


@pytest.mark.parametrize("pitch", [85, 110, 220])
def test_and_one_short_word(pitch):
    assert energy(answer_in(word(0.2, pitch))) > 0.99 * energy(word(0.2, pitch))


@needs_shared
@pytest.mark.parametrize("start", [2.0, 6.1, 10.08, 14.04, 18.02])
def test_and_a_recorded_one(start):
    assert answer_in(recording("inputs/vox-short-words.flac")[round(start * RATE) :][: RATE * 6 // 10]) is not None


def test_after_the_talk_limit_only_a_voice_that_follows_a_pause_counts():
    assert answer_in(sentence(5), await_gap=True) is None
    assert answer_in(np.concatenate((sentence(2), quiet(1.2), sentence(1))), await_gap=True) is not None


def test_a_hang_is_learned_from_equal_lengths_and_forgotten_when_one_is_silent():
    hang = HangLength()
    for length in (1.5, 3.1, 1.52, 1.47):
        hang.note(length, answered=True)
        assert not hang.may_be_hang(1)
    hang.note(1.5, answered=True)
    hang.note(4.0, answered=True)
    assert [hang.was_hang(length) for length in (1.0, 1.5, 2.0)] == [False, True, False]
    hang.note(1.5, answered=False)
    assert not hang.may_be_hang(1)


# Whole calls.


@pytest.fixture
def link(group, tmp_path, monkeypatch):
    if sys.platform != "linux":
        pytest.skip("the mock adapters are Linux's")

    def link(name="link", *channel, serial=False, squelch_noise=0.0, **settings):
        adapter = (SerialAdapter if serial else Cm108Adapter)(tmp_path / name)
        adapter.install(monkeypatch.setattr)
        return VirtualLinkedRadio(group, name, adapter, Channel(*channel, squelch_noise=squelch_noise), **settings)

    return link


@pytest.fixture
def listener(group, tmp_path):
    bot = group.bot("listener", "--output", tmp_path / "heard.wav")

    def heard():
        assert bot.finish() == 0
        return soundfile.read(tmp_path / "heard.wav", dtype="float32")[0]

    bot.heard = heard
    return bot


def settle(*radios, seconds=1.5, patience=40):
    """Wait until every channel has been clear for that long."""
    busy_at = clock.monotonic()

    def clear():
        nonlocal busy_at
        if any(radio.adapter.keyed or not radio.channel.idle for radio in radios):
            busy_at = clock.monotonic()
        return clock.monotonic() - busy_at > seconds

    until(clear, "the channels fall silent", patience)


def turns_of(radio):
    return radio.ptt.states.count("has_permission")


@pytest.mark.parametrize("serial", [False, True])
def test_a_user_whose_carrier_flutters_keeps_the_floor_from_one_who_is_queued(link, listener, speech, serial):
    radio = link(serial=serial)
    radio.channel.say(words(range(1, 9)), dropouts=[(1.2, 0.15), (1.9, 0.05), (2.0, 0.05), (2.4, 0.3)])
    listener.expect("talker")
    listener.do(f"say {speech}").state("queued")
    until(lambda: radio.transmissions)
    settle(radio)
    assert whole_words(listener.heard(), least=0.12) == list(range(1, 9))
    assert (turns_of(radio), radio.doubled, whole_words(radio.air, least=0.1)) == (1, 0, [1, 2, 3])


def test_squelch_tail_keeps_the_noise_off_the_group(link, listener):
    radio = link(squelch_noise=0.12, squelch_tail="150ms", auto_level=False)
    radio.channel.say(words([1, 2, 3]))
    listener.expect("burst")
    heard = listener.heard()
    high = np.fft.irfft(np.fft.rfft(heard) * (np.fft.rfftfreq(len(heard), 1 / RATE) > 2000))
    assert whole_words(heard, least=0.12) == [1, 2, 3] and max(map(decibels, frames_in(high))) < -40


@pytest.mark.parametrize(
    ("repeater", "settings"),
    [
        (Repeater(0.3), {}),
        (Repeater(1.5, beeps(440)), {}),
        (Repeater(5, beeps(330, 500, 660), courtesy_after=1.5), {}),
        (Repeater(1.5, beeps(500, seconds=0.3), courtesy_after=0.8), {"handset_button": None, "vox": True}),
    ],
)
def test_two_links_on_repeaters_do_not_key_each_other(link, listener, speech, repeater, settings):
    radios = [link(name, repeater, squelch_noise=0.12, **settings) for name in ("north", "south")]
    listener.do(f"say {speech}")
    until(lambda: all(radio.transmissions for radio in radios))
    settle(*radios)
    assert [(len(radio.transmissions), turns_of(radio)) for radio in radios] == [(1, 0), (1, 0)]


@pytest.mark.slow
def test_nor_for_ever_if_their_courtesy_tone_comes_late_on_a_carrier_of_its_own(link):
    north, south = (link(name, Repeater(0.3, beeps(660), courtesy_after=0.1, late=1.2)) for name in ("north", "south"))
    north.channel.say(sentence(0.5))
    until(lambda: south.transmissions)
    settle(north, south, patience=60)
    assert turns_of(south) == 2


@pytest.mark.slow
def test_nor_for_ever_if_their_courtesy_tone_is_a_voice_and_a_user_is_still_heard(link, listener, speech):
    north, south = (link(name, Repeater(1.2, sentence(0.3))) for name in ("north", "south"))
    north.channel.say(sentence(0.5))
    until(lambda: south.transmissions)
    settle(north, south, patience=90)
    assert south.ptt.all("warning", code="carrier")
    before = len(north.transmissions), len(south.transmissions)
    listener.do(f"say {speech}")
    until(lambda: len(south.transmissions) > before[1] and not south.adapter.keyed)
    pause(0.4)
    south.channel.say(np.concatenate((sentence(0.5), quiet(0.2), words([6, 7]))))
    until(lambda: whole_words(north.air, least=0.1)[-2:] == [6, 7])


@pytest.mark.parametrize("after", [0.15, 1.0])
@pytest.mark.parametrize("settings", [{}, {"handset_button": None, "vox": True}])
def test_a_user_who_answers_in_the_hang_is_heard_from_the_first_word(link, listener, speech, after, settings):
    radio, answer = link("link", Repeater(2, beeps(660)), auto_level=False, **settings), sentence(1.5)
    listener.do(f"say {speech}")
    until(lambda: radio.transmissions and not radio.adapter.keyed)
    pause(after)
    radio.channel.say(answer)
    assert listener.expect("burst", user=uri("link"))
    assert energy(listener.heard()) > 0.7 * energy(answer) and turns_of(radio) == 1


@pytest.mark.live
@pytest.mark.skipif(sys.platform != "linux", reason="the mock adapters are Linux's")
def test_a_real_link_carries_words_both_ways_on_its_pipes(group, listener, speech, tmp_path):
    radio = group.enter_context(contextlib.closing(LinkedRadio(tmp_path)))
    group.bot("link", *radio.options(), ptt=radio.adapter.ptt)
    radio.channel.say(np.concatenate((quiet(0.3), words([4, 5]), quiet(0.5))))
    listener.expect("talker")
    listener.do(f"say {speech}")
    until(lambda: radio.transmissions and not radio.adapter.keyed)
    assert (whole_words(listener.heard(), least=0.12), whole_words(radio.air, least=0.1)) == ([4, 5], [1, 2, 3])


def test_and_through_a_server_with_a_sound_card_that_would_rest(group, card, tmp_path, speech):
    group.server()
    adapter, listener = Cm108Adapter(tmp_path), group.bot("listener")
    settings = adapter.settings | {"input": "default", "keep_microphone_open": "false"}
    link = group.bot(
        "link", *(f"--set={key}={value}" for key, value in settings.items()), ptt=adapter.ptt, env=card.env
    )
    card.wake()
    listener.do(f"say {speech}")
    until(lambda: adapter.keyed)
    adapter.carrier = True
    until(lambda: not adapter.keyed)
    time.sleep(LINGER + 1)
    assert "has_permission" not in link.states
    card.speak(sentence(1.5))
    link.state("has_permission")
    adapter.carrier = False
    assert listener.expect("burst", user=uri("link"))["seconds"] > 1.5


def test_a_stuck_carrier_has_one_turn_and_then_locks_nobody_out(link, listener, speech):
    radio = link(t206=2, t207=1)
    radio.channel.stuck = True
    radio.ptt.expect("warning", code="carrier")
    listener.do(f"say {speech}")
    until(lambda: radio.transmissions)
    settle(radio, seconds=2)
    assert turns_of(radio) == 1 and whole_words(radio.air, least=0.1) == [1, 2, 3]
    radio.channel.say(np.concatenate((sentence(0.5), quiet(0.2), words([6, 7]))))
    until(lambda: len(listener.all("burst", user=uri("link"))) == 2)
    assert whole_words(listener.heard(), least=0.12)[-2:] == [6, 7]


def test_a_link_that_is_cut_in_on_gives_no_turn_to_the_hang(group, link, tmp_path):
    radio, chief = link("link", Repeater(3)), group.bot("chief", "--priority", 9)
    radio.channel.say(sentence(1.5))
    chief.expect("talker")
    chief.do(f"say {words_file(tmp_path / 'order.wav', [1, 2, 3, 4, 5])}")
    until(lambda: radio.transmissions)
    settle(radio)
    assert turns_of(radio) == 1
