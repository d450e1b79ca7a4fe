"""Voice activation in rooms, in virtual time."""

import json

import numpy as np
import pytest
from rig import SHARED, needs_shared
from rig.rooms import (
    MADE_UP_NOISES,
    RECORDED_NOISES,
    at_level,
    bursts_in,
    decibels,
    dtmf,
    frames_in,
    noise,
    over,
    quiet,
    recording,
    sentence,
    vowel,
    word,
)
from rig.sound import words

from ptt_client.config.profile import Profile
from ptt_client.voice.conditioning import Conditioner
from ptt_client.voice.pcm import NO_SOUND, RATE, from_floats, to_floats
from ptt_client.voice.tones import Tone, sound_of
from ptt_client.voice.vox import Unsent, Vox

RECORDED = [pytest.param(kind, marks=needs_shared) for kind in RECORDED_NOISES]


def one_burst(began, ended):
    return [[pytest.approx(began - 0.2, abs=0.15), pytest.approx(ended + 0.7, abs=0.3)]]


def is_sent(began, ended, bursts):
    return any(opened <= began + 0.02 and ended <= closed for opened, closed in bursts)


def whisper(seconds):
    hiss = noise("hiss", seconds, -22)
    return hiss * (np.arange(len(hiss)) / RATE % 0.33 < 0.26)


def notices(samples, marked=lambda frame: frame, after=0):
    conditioner, vox, reasons = Conditioner(Profile()), Vox(-35, hang=0.8, preroll=0.2), set()
    for number, frame in enumerate(frames_in(from_floats(samples))):
        vox.add(marked(conditioner.clean(frame)), speaker_on=False)
        reasons.add(vox.unsent if number >= after * 50 else None)
    return reasons - {None}


# What was said is sent.


@pytest.mark.parametrize("kind", [*MADE_UP_NOISES, *RECORDED])
def test_a_long_message_5_db_above_the_noise_goes_out_whole(kind):
    assert is_sent(4, 19, bursts_in(over(noise(kind, 21, -29), sentence(15, -24), 4)))


@pytest.mark.parametrize("gap", [0.3, 0.8, 1.1, 1.5, 3.0])
def test_no_word_of_a_list_is_lost_at_any_pace(gap):
    starts, room = 2 + np.arange(10) * (0.3 + gap), noise("fan", 7 + 10 * gap, -60)
    for number, start in enumerate(starts):
        room = over(room, sentence(0.3, -22 - number % 3 * 3, seed=number), start)
    bursts = bursts_in(room)
    assert all(is_sent(start, start + 0.3, bursts) for start in starts)


@pytest.mark.parametrize("size", [480, 960])
@pytest.mark.parametrize("pitch", [85, 110, 220])
def test_one_short_word_is_sent_with_its_first_consonants(pitch, size):
    assert is_sent(2, 2.3, bursts_in(over(noise("fan", 4, -55), word(0.12, pitch), 2), size=size))


def test_so_is_a_clipped_one_with_a_single_frame_of_pitch():
    clipped = np.concatenate((noise("hiss", 0.06, -26), vowel(0.03, 140), noise("hiss", 0.06, -26)))
    assert is_sent(2.005, 2.15, bursts_in(over(noise("fan", 4, -65), clipped, 2.005)))


@needs_shared
@pytest.mark.parametrize("name", ["counting", "short-words", "message-in-siren"])
def test_all_the_speech_in_a_recording_is_sent(name):
    bursts = bursts_in(recording(f"inputs/vox-{name}.flac"))
    assert all(is_sent(*each, bursts) for each in json.loads((SHARED / f"inputs/vox-{name}.json").read_text()))


@needs_shared
@pytest.mark.parametrize("kind", ["fan", "hiss", "siren", "city"])
@pytest.mark.parametrize("reader", [1, 2, 3])
def test_a_reader_5_db_above_the_noise_is_sent(reader, kind):
    speech = at_level(recording(f"speech/reader-{reader}.ogg"), -24)
    bursts = bursts_in(over(noise(kind, len(speech) / RATE + 5, -29), speech, 4))
    spoken = [4 + number / 50 for number, frame in enumerate(frames_in(speech)) if decibels(frame) > -35]
    assert np.mean([is_sent(at, at, bursts) for at in spoken]) > 0.95


@pytest.mark.parametrize("lead", [0, 2])
def test_a_scripts_test_signal_of_one_low_note_is_sent(lead):
    assert is_sent(lead, lead + 0.2, bursts_in(np.concatenate((quiet(lead), words([2]), quiet(2)))))


def test_a_talker_who_was_loud_can_go_on_softly():
    room = over(over(noise("fan", 14, -55), sentence(6, -12), 2), sentence(2, -30), 10)
    assert is_sent(10, 12, bursts_in(room))


@pytest.mark.parametrize("kind", ["hiss", "fan"])
def test_speech_from_the_very_first_sample_is_kept_in_noise(kind):
    assert is_sent(0, 3, bursts_in(over(noise(kind, 5, -36), sentence(3), 0)))


@pytest.mark.parametrize("size", [480, 960])
def test_so_is_a_single_word_that_is_over_before_the_room_has_been_heard(size):
    assert is_sent(0, 0.4, bursts_in(over(noise("fan", 3, -55), vowel(0.4, 120, glide=-0.05), 0), size=size))


def test_a_sentence_that_drops_to_a_whisper_is_sent_to_its_end():
    assert is_sent(2, 4.3, bursts_in(over(noise("fan", 6, -60), np.concatenate((sentence(1), whisper(1.3))), 2)))


def test_an_answer_that_begins_within_the_echo_guard_keeps_its_first_word():
    assert is_sent(2.1, 4, bursts_in(over(noise("hiss", 6, -70), sentence(2), 2.1), speaker_until=2, guard=0.4))


# The user is told of a voice that is not sent.


def test_a_voice_under_the_threshold_is_noticed():
    assert notices(over(noise("hiss", 5, -70), sentence(1, -46), 2)) == {Unsent.UNDER_THRESHOLD}


def test_so_is_one_that_is_no_louder_than_the_noise():
    assert Unsent.TAKEN_FOR_NOISE in notices(over(noise("fan", 8, -26), sentence(3, -29), 4))


def test_and_a_note_that_is_held_until_it_is_taken_for_the_room():
    assert Unsent.TAKEN_FOR_NOISE in notices(over(noise("fan", 10, -60), vowel(7, 220), 2))


def test_and_a_whisper_though_not_a_cough():
    assert notices(over(noise("fan", 7, -60), whisper(3), 2)) == {Unsent.UNVOICED}
    assert not notices(over(noise("fan", 5, -60), noise("hiss", 0.3, -15), 2))


@pytest.mark.parametrize("kind", ["hiss", "fan", "rumble", "hum", "siren"])
def test_but_not_a_noise_alone_or_speech_that_is_sent(kind):
    assert not notices(over(noise(kind, 10, -34), sentence(2, -22), 4))


def test_nor_an_engine_once_it_has_been_learned():
    assert not notices(noise("engine", 30, -30), after=10)


def test_nor_sound_that_a_linked_radio_has_marked_as_its_own():
    assert not notices(over(noise("hiss", 5, -70), sentence(1), 2), lambda frame: frame._replace(level=NO_SOUND))


# What is not speech keys nothing.


@pytest.mark.parametrize("kind", MADE_UP_NOISES)
def test_a_loud_steady_noise_keys_nothing(kind):
    assert bursts_in(noise(kind, 20, -24)) == []


@needs_shared
@pytest.mark.parametrize("seed", [0, 3, 7])
def test_nor_does_the_wind(seed):
    assert bursts_in(noise("wind", 20, -26, seed)) == []


def test_nor_do_dtmf_digits():
    room = noise("fan", 8, -60)
    for number, digit in enumerate("123456789*0#"):
        room = over(room, dtmf(digit, 0.1 + number % 3 * 0.1), 1.003 + number * 0.507)
    assert bursts_in(room) == []


@pytest.mark.parametrize("size", [480, 960])
@pytest.mark.parametrize("kind", ["offset", "hum", "fan", "hiss", "rumble"])
def test_only_the_speech_is_sent_from_a_noisy_room(kind, size):
    room = noise("hiss", 8, -60) + np.float32(0.07) if kind == "offset" else noise(kind, 8, -30)
    assert bursts_in(over(room, sentence(2, -20), 4), size=size) == one_burst(4, 6)


@needs_shared
@pytest.mark.parametrize("name", ["dc-offset", "hum", "fan"])
def test_and_from_the_recordings_of_such_rooms(name):
    ((began, ended),) = bursts_in(recording(f"inputs/vox-{name}.flac"))
    assert 8.7 < began < 9.4 and 12 < ended < 13  # the first word is at 9.45 s


@pytest.mark.parametrize("kind", ["hum", "fan", "engine", "gusts", *RECORDED[:3]])
def test_a_noise_that_starts_later_holds_the_floor_for_six_seconds_at_most(kind):
    """A crowd that starts later is not among them: to drop it would drop a talker who is no clearer."""
    bursts = bursts_in(np.concatenate((quiet(2), noise(kind, 8, -26))))
    assert sum(ended - began for began, ended in bursts) <= 6


def test_the_hum_of_a_microphone_that_is_plugged_in_does_not_take_it_at_all():
    hum = 0.04 * np.sin(2 * np.pi * 50 * np.arange(4 * RATE) / RATE)
    assert bursts_in(np.concatenate((quiet(1), hum))) == []


@pytest.mark.parametrize("pitch", [85, 250, 380])
def test_a_long_speech_in_any_voice_is_one_burst(pitch):
    assert bursts_in(over(noise("fan", 14, -45), sentence(10, pitch=pitch), 2)) == one_burst(2, 12)


def test_no_radios_tone_starts_a_burst_even_in_an_echoing_room():
    beep = 0.2 * np.sin(2 * np.pi * 1000 * np.arange(RATE // 3) / RATE)
    sounds = [*(to_floats(sound_of(tone)) for tone in Tone), beep]
    room = noise("fan", 12, -60)
    for number, sound in enumerate(sounds, 1):
        for after, share in ((0, 1), (0.017, 0.5), (0.051, 0.3)):
            room = over(room, sound * share, 1.107 * number + after)
    assert bursts_in(room) == []


def test_a_click_does_not_and_nor_does_speech_under_the_threshold():
    room = noise("hiss", 5, -70)
    assert bursts_in(over(room, noise("hiss", 0.02, -10), 2)) == []
    assert bursts_in(over(room, sentence(1, -46), 2)) == []
    assert bursts_in(over(room, sentence(1, -46), 2), threshold=-55) == one_burst(2, 3)


def test_the_speaker_neither_starts_one_nor_enters_the_preroll():
    ((began, _),) = bursts_in(over(noise("hiss", 6, -70), sentence(3), 1), speaker_until=3)
    assert began >= 3


def test_speech_from_the_very_first_sample_is_kept():
    assert bursts_in(np.concatenate((sentence(2), quiet(1))))[0][0] == 0
