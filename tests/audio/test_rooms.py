"""Radios whose microphone hears a speaker, through PortAudio and a virtual card."""

import subprocess
import time

import numpy as np
import pytest
import soundfile
from rig import pause, until
from rig.processes import PTT, uri
from rig.rooms import decibels, frames_in, noise, sentence
from rig.sound import RATE

one_room = pytest.mark.parametrize("card", ["front-left"], indirect=True, ids=["one room"])


@one_room
def test_voice_activation_is_not_triggered_by_its_own_speaker(group, card, speech):
    pi = group.start("headless", "--user", "pi", "--vox", env=card.env)
    pi.expect("ready")
    card.wake()
    other = group.bot("alpha").do(f"say {speech}")
    pi.expect("burst")
    time.sleep(1)
    assert "pending_request" not in pi.states
    card.speak(sentence(0.5))
    assert other.expect("burst", user=uri("pi"))


@one_room
def test_one_sentence_makes_one_burst_beside_another_radio(group, card):
    card.turn_speaker_down(10)
    pi, other = (group.start("headless", "--user", *each, env=card.env) for each in (["pi", "--vox"], ["other"]))
    other.expect("joined")
    card.wake()
    card.speak(sentence(1.5, -30))
    other.expect("burst")
    until(lambda: pi.states[-1] == "silence")
    time.sleep(1.5)
    assert pi.states.count("pending_request") == 1 and pi.states[-1] == "silence"


@one_room
def test_the_go_ahead_stays_off_the_air_and_the_words_after_it_do_not(group, card, tmp_path):
    card.turn_speaker_down(6)
    listener = group.bot("bravo", "--output", tmp_path / "heard.wav")
    talker = group.bot("alpha", "--input", "default", "--output", "default", "--set", "tones=on", env=card.env)
    card.wake()
    with card.recording() as room:
        talker.do("press", "wait has_permission", "wait 0.6", "release").expect("sent")
    quiet_burst = listener.expect("burst")
    talker.do("press").state("pending_request")
    card.speak(sentence(1))
    talker.do("release")
    second = listener.expect("burst")
    listener.finish()
    heard = soundfile.read(tmp_path / "heard.wav")[0]
    split = round(((quiet_burst["began"] + 0.6 + second["began"]) / 2 - listener.ready["time"]) * RATE)
    assert max(map(decibels, frames_in(room[0]))) > -28 and max(map(decibels, frames_in(heard[:split]))) < -45
    assert sum(decibels(frame) > -35 for frame in frames_in(heard[split:])) > 25


@pytest.mark.parametrize(("guard", "keyed"), [("0.4", True), ("0.9", False)])
def test_the_echo_guard_covers_a_slow_speaker(group, world, tmp_path, guard, keyed):
    """The output comes back to the input 600 ms later."""
    soundfile.write(tmp_path / "said.wav", sentence(1), RATE)
    linked = group.bot("linked", "--vox", "--set", f"echo_guard={guard}", "--input", "default", "--output", "default")
    other = group.bot("bravo").do("wait 1", f"say {tmp_path / 'said.wav'}")
    for _ in range(50):
        linked.microphone.speak(linked.speaker.sound(world.now - 0.6, world.now - 0.5) / 32768)
        pause(0.1)
    assert linked.all("burst") and bool(other.all("talker", user=uri("linked"))) == keyed


@one_room
def test_the_doctor_plays_back_what_was_said_and_times_the_echo(group, card):
    command = [*PTT, "doctor", *group.options, "--wait", "0"]
    pipe = subprocess.PIPE
    with (
        card.recording() as room,
        subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, env=card.env) as doctor,
    ):
        until(lambda: "Say a few words" in doctor.stderr.readline())
        card.speak(np.concatenate((noise("fan", 0.4, -60), sentence(1.5, -40))))
        findings = doctor.stdout.read()
    assert "ok    microphone" in findings and "the microphone hears the speaker after" in findings
    assert sum(decibels(frame) > -30 for frame in frames_in(room[0])) > 45  # the playback is levelled
