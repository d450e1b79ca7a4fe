"""Voice activation and floor control together, between running radios."""

import numpy as np
import pytest
import soundfile
from rig import until
from rig.processes import uri
from rig.rooms import decibels, frames_in, noise, over, quiet, sentence, word
from rig.sound import RATE

SHORT_LIMIT = ("--set", "t206=1s", "--set", "t207=1s")


@pytest.fixture
def talker(group, tmp_path):
    """Starts a radio in whose room `speech` begins after 1.5 s."""

    def start(speech, *options):
        soundfile.write(tmp_path / "room.wav", over(noise("fan", 12, -60), speech, 1.5), RATE)
        return group.bot("alpha", "--vox", "--input", tmp_path / "room.wav", *options)

    return start


def loud_seconds(samples):
    return sum(decibels(frame) > -40 for frame in frames_in(samples)) * 0.02


def test_what_is_said_at_the_talk_limit_is_sent_after_it_and_the_user_is_warned(group, talker, tmp_path):
    listener, speech = group.bot("bravo", "--record", tmp_path / "kept"), sentence(4)
    alpha = talker(speech, *SHORT_LIMIT)
    alpha.expect("revoked", reason="time_limit")
    assert "talk limit" in alpha.expect("warning", code="vox")["message"]
    until(lambda: sum(each["seconds"] for each in listener.all("burst")) > 4.2)
    listener.finish()
    heard = [soundfile.read(path)[0] for path in (tmp_path / "kept").rglob("*.opus")]
    assert len(heard) >= 2 and sum(map(loud_seconds, heard)) > 0.95 * loud_seconds(speech)


def test_somebody_else_can_take_the_floor_at_the_talk_limit(group, talker):
    other = group.bot("bravo")
    alpha = talker(sentence(9), *SHORT_LIMIT)
    other.do("expect burst within 20", "wait 0.4", "press")
    assert alpha.expect("talker", user=uri("bravo"))


def test_a_word_is_sent_though_its_hang_time_is_over_before_the_floor_comes(group, talker):
    listener = group.bot("bravo")
    talker(word(), "--set", "vox_hang=0.1", "--set", "t201=200ms")
    assert listener.expect("burst")["seconds"] > 0.4


def test_a_user_who_is_too_quiet_is_told_once(talker):
    alpha = talker(sentence(3, -46))
    assert "vox_threshold" in alpha.expect("warning", code="vox")["message"]
    alpha.do("wait 3").finish()
    assert len(alpha.all("warning", code="vox")) == 1 and "pending_request" not in alpha.states


@pytest.fixture
def answered(group, tmp_path):
    """A radio with a headset hears `question`, and its user says one word `after` seconds into that."""

    def answer(question, after):
        soundfile.write(tmp_path / "question.wav", question, RATE)
        alpha = group.bot("alpha", "--vox", "--input", "default", "--output", "default", "--set", "tones=on")
        bravo = group.bot("bravo")
        bravo.do("wait 1", f"say {tmp_path / 'question.wav'}").state("has_permission")
        alpha.microphone.speak(np.concatenate((quiet(after), word(0.2), quiet(0.2))))
        return alpha, bravo

    return answer


@pytest.mark.parametrize("hang", [0.3, 1.2])
def test_a_quick_answer_is_sent_whether_or_not_the_other_has_let_go(answered, hang):
    alpha, bravo = answered(np.concatenate((sentence(1), quiet(hang))), after=1.5)
    assert bravo.expect("burst", user=uri("alpha"))["seconds"] > 0.5 and "queued" not in alpha.states


def test_if_the_other_goes_on_it_is_not_sent_and_the_user_is_told(answered):
    alpha, bravo = answered(np.concatenate((sentence(1), quiet(1.6), sentence(1))), after=1.5)
    assert "somebody else" in alpha.expect("warning", code="vox")["message"]
    bravo.expect("sent")
    alpha.do("wait 1").finish()
    assert "pending_request" not in alpha.states
