"""Through PortAudio and a virtual card: each row of sound faults that users of similar tools report."""

import numpy as np
import pytest
import soundfile
from rig import pause, processes, until
from rig.sound import heard, whole_words, words

from ptt_client.wire import Stream

# No virtual card refuses a format, so this makes PortAudio's real streams refuse all but one.
ONE_FORMAT = """
import sounddevice
def only(stream_type):
    def make(rate, block, device, channels, *rest, **options):
        if (rate, channels) != {!r}:
            raise sounddevice.PortAudioError("Invalid sample rate", -9997)
        return stream_type(rate, block, device, channels, *rest, **options)
    return make
sounddevice.RawInputStream = only(sounddevice.RawInputStream)
sounddevice.RawOutputStream = only(sounddevice.RawOutputStream)
"""


# And this leaves the sound on one of several inputs.
ONE_INPUT = """
import numpy, sounddevice
real = sounddevice.RawInputStream
def make(rate, block, device, channels, *rest, callback):
    if channels != {inputs}:
        raise sounddevice.PortAudioError("Invalid number of channels", -9998)
    def spread(data, *more):
        callback(numpy.outer(numpy.frombuffer(data, "i2"), numpy.arange(1, channels + 1) == {live}).astype("i2"), *more)
    return real(rate, block, device, 1, *rest, callback=spread)
sounddevice.RawInputStream = make
"""


def heard_well(samples):
    return whole_words(samples, least=0.11)  # held speech is shortened, and a busy machine may drop a block or two


def test_nothing_is_cut_from_speech_that_begins_at_the_press_and_ends_at_the_release(group):
    """On the simulated world's card, where the two can be exact."""
    listener = group.bot("bravo", "--output", "default")
    talker = group.bot("alpha", "--input", "default", "--set", "t201=150ms", "--set", "auto_level=off")
    talker.do("press", "wait 1", "release").microphone.speak(words([1, 2, 3]))
    listener.expect("burst")
    pause(1)
    assert whole_words(listener.speaker.sound()) == [1, 2, 3]


@pytest.mark.parametrize("only", [None, (44100, 2), (16000, 1), (48000, 2)], ids=str)
def test_speech_from_the_press_to_the_release_reaches_the_other_speaker(group, card, tmp_path, only):
    (tmp_path / "sitecustomize.py").write_text(ONE_FORMAT.format(only) if only else "")
    env = card.env | {"PYTHONPATH": str(tmp_path)}
    listener = group.bot("bravo", "--output", "jabra", env=env)
    talker = group.bot("alpha", "--input", "default", "--set", "t201=150ms", "--set", "auto_level=off", env=env)
    card.wake()
    with card.recording() as room:
        talker.do("press").state("pending_request")
        card.speak_and_pause(words([1, 2, 3]))  # the first word is over before the floor is won
        talker.do("release")
        listener.expect("burst")
    assert heard_well(room[1]) == [1, 2, 3]
    assert talker.all("warning") + listener.all("warning") == []


@pytest.mark.parametrize(
    ("live", "inputs", "picked", "words_heard"),
    [(2, 2, "auto", [5]), (3, 4, "auto", [5]), (3, 4, 3, [5]), (3, 4, 1, [])],
)
def test_a_microphone_on_another_input_is_heard(group, card, tmp_path, live, inputs, picked, words_heard):
    (tmp_path / "sitecustomize.py").write_text(ONE_INPUT.format(live=live, inputs=inputs))
    listener = group.bot("bravo", "--output", tmp_path / "heard.wav")
    options = ["--input", "default", "--set", f"input_channel={picked}"]
    talker = group.bot("alpha", *options, env=card.env | {"PYTHONPATH": str(tmp_path)})
    card.wake()
    talker.do("press").state("has_permission")
    card.speak_and_pause(words([5]))
    talker.do("release")
    assert listener.expect("burst") and listener.finish() == 0
    assert heard_well(soundfile.read(tmp_path / "heard.wav")[0]) == words_heard


def test_speech_for_a_queued_request_is_never_sent_and_no_burst_leaks_into_the_next(group, card, tmp_path):
    holder = group.bot("holder", "--output", "default", env=card.env)
    talker = group.bot("alpha", "--input", "default", env=card.env)
    card.wake()
    with card.recording() as room:
        holder.do("press").state("has_permission")
        talker.do("press").state("queued")
        card.speak(np.concatenate((words([7]), np.zeros(9600))))
        holder.do("release")
        talker.state("has_permission")
        card.speak_and_pause(words([1]))
        talker.do("release")
        holder.expect("burst")
        card.speak(np.concatenate((words([8]), np.zeros(9600))))
        talker.do("press", "wait has_permission", "wait 0.3", "release")
        holder.expect("burst")
    assert [number for number, _ in heard(room[1])] == [1]


def test_tones_are_mixed_in_and_never_waited_for(group, card):
    wire, radio = group.wire(), group.bot("alpha", "--output", "default", "--set", "tones=on", env=card.env)
    card.wake()
    with card.recording() as room:
        radio.do("press", "wait has_permission", "release").state("has_permission")
        released = radio.state("silence")
    assert [number for number, _ in heard(room[1])] == [6, 10]  # 880 Hz, then 1320
    assert released and len(wire.seen(Stream.VOICE)) <= 3


def test_a_card_unplugged_while_listening_is_used_again_when_it_is_back(group, card, speech):
    listener = group.bot("bravo", "--output", "default", env=card.env)
    talker = group.bot("alpha").do("press")
    listener.expect("talker")
    card.unplug()
    listener.expect("warning", code="speaker")
    talker.do("release")
    listener.expect("burst")
    card.plug_in()
    listener.expect("mended", code="speaker")
    card.wake()
    with card.recording() as room:
        talker.do(f"say {speech}")
        listener.expect("burst")
    assert heard_well(room[1]) == [1, 2, 3]
    assert listener.finish() == 0


def test_a_card_unplugged_while_talking_gives_up_the_floor(group, card):
    listener = group.bot("bravo")
    talker = group.bot("alpha", "--input", "default", "--output", "default", env=card.env)
    card.wake()
    talker.do("press").state("has_permission")
    card.unplug()
    talker.expect("revoked", reason="no_microphone")
    talker.state("silence")
    listener.state("silence")
    card.plug_in()
    talker.expect("mended", code="microphone")
    card.wake()
    talker.do("press", "wait has_permission", "wait 0.5", "release")
    assert until(lambda: [burst for burst in listener.all("burst") if burst["packets"] >= 20])
    card.unplug()
    assert talker.finish() == 0


def test_a_card_that_comes_after_the_start_is_found(group, card):
    card.unplug()
    bot = group.bot("alpha", "--input", "jabra", "--set", "wait_for_card=true", env=card.env)
    bot.expect("warning", code="microphone")
    card.plug_in()
    assert bot.expect("mended", code="microphone")


def test_a_name_that_fits_no_card_or_several_is_refused_with_the_choices(group, card):
    none, several = (group.run("bot", "--input", name, env=card.env) for name in ("Plantronics", "l"))
    assert (none.returncode, several.returncode) == (2, 2)
    assert "no microphone matches 'Plantronics'" in none.stderr and "Jabra_USB" in none.stderr
    assert "more than one" in several.stderr
    assert "Jabra_USB" in processes.run("devices", env=card.env).stdout


def test_a_silent_and_a_clipping_microphone_are_told(group, card):
    talker = group.bot("alpha", "--input", "default", env=card.env).do("press")
    talker.expect("warning", code="silent_microphone")
    card.speak(10 * words([1, 2]))
    assert talker.expect("warning", code="clipping")


def test_the_doctor_judges_the_microphone_and_plays_on_the_speaker(group, card):
    with card.recording() as room:
        result = group.run("doctor", "--wait", 0, env=card.env)
    lines = result.stdout.splitlines()
    assert result.returncode == 1 and lines[2].split() == ["FAIL", "microphone", "it", "is", "silent"]
    assert "fix: unmute" in lines[3] and [line.split()[0] for line in lines[:2]] == ["ok", "ok"]
    assert [number for number, _ in heard(room[1])] == [4, 6, 10]
