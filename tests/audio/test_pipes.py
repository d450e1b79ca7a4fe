"""Live pipes into and out of a bot that is stopped for a while. Delay is counted in sound, not in time."""

import os
import signal
import subprocess
import threading
import time

import numpy as np
import pytest
from rig.processes import PTT
from rig.sound import RATE, words

from ptt_client.voice.opus import Decoder
from ptt_client.voice.pcm import from_floats
from ptt_client.wire import Stream, rtp

pytestmark = pytest.mark.live


def stall(child):
    child.send_signal(signal.SIGSTOP)
    time.sleep(1.5)
    child.send_signal(signal.SIGCONT)


def test_a_live_input_catches_up(group, tmp_path):
    os.mkfifo(pipe := tmp_path / "in")
    talker = group.bot("alpha", "--input", f"pcm:{pipe}")
    stopper = threading.Timer(1.3, stall, [talker.child])
    with pipe.open("wb", buffering=0) as writer:
        talker.do("press").state("has_permission")
        began = time.monotonic()
        stopper.start()
        for number in range(250):
            time.sleep(max(began + number / 50 - time.monotonic(), 0))
            writer.write(bytes(1920))
        wire = group.wire()
        writer.write(from_floats(words([5])).tobytes())
        packets = wire.await_count(Stream.VOICE, 60)
    decoder = Decoder()
    loud = [np.abs(decoder.decode(rtp.decode(each).opus)).max() > 1000 for each in packets[:60]]
    assert any(loud[:20])  # it would come after 65


def test_a_player_is_not_sent_the_silence_of_a_stall(group):
    command = [*PTT, "bot", *group.options, "--output", "-", "-c", "wait 2.5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as listener:
        listener.stdout.read(RATE // 2)
        stall(listener)
        assert 0 < len(listener.stdout.read()) / 2 / RATE < 1.3


def test_no_event_is_lost_while_a_library_has_silenced_standard_error(group, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, signal\nsignal.signal(signal.SIGUSR1, lambda *_: os.dup2(os.open(os.devnull, os.O_WRONLY), 2))"
    )
    command, pipe = [*PTT, "bot", *group.options, "--output", "-"], subprocess.PIPE
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=env) as bot:
        bot.stderr.readline()
        bot.send_signal(signal.SIGUSR1)
        assert b'"roster"' in bot.communicate(b"wait 0.1\nroster\n")[1]
