"""A virtual sound card that PortAudio opens through ALSA. It can be unplugged.

One stereo null sink is the room. Its left channel is the air at the microphone, its right the speaker's sound.
"""

import contextlib
import os
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from rig import until

RATE = 48_000
_RAW = ["--raw", "--format=float32le", f"--rate={RATE}", "--latency-msec=10"]
_SIDE = "channels=1 channel_map=mono remix=no master_channel_map="

_AFTER = round(0.6 * RATE) * 8  # bytes


def _speaker_has_finished(tape, since):
    """By the sound that was recorded, since on a busy host the card may be behind the clock."""
    size = os.fstat(tape.fileno()).st_size // 8 * 8
    if size < since + _AFTER:
        return False
    return np.abs(np.frombuffer(os.pread(tape.fileno(), _AFTER // 2, size - _AFTER // 2), "<f4")[1::2]).max() < 0.01


class Card:
    def __init__(self, speaker_side="front-right"):
        """With the speaker on the left, the microphone hears all that it plays."""
        self._folder = tempfile.TemporaryDirectory()
        home = self._folder.name
        self._modules = [
            f"module-native-protocol-unix socket={home}/socket auth-anonymous=1",
            f"module-null-sink sink_name=room rate={RATE} channels=2 format=s16le norewinds=1",
            f"module-remap-sink sink_name=air master=room {_SIDE}front-left",
            f"module-remap-sink sink_name=speaker master=room {_SIDE}{speaker_side}",
            f"module-remap-source source_name=microphone master=room.monitor {_SIDE}front-left",
        ]
        self.alsa_config = Path(home, ".asoundrc")
        self.alsa_config.write_text("pcm.!default { type pulse }\npcm.Jabra_USB { type pulse }\n")
        pulse = {"PULSE_SERVER": f"unix:{home}/socket", "PULSE_SINK": "speaker", "PULSE_SOURCE": "microphone"}
        self.env = os.environ | pulse | {"HOME": home, "XDG_RUNTIME_DIR": home}
        self._server = None
        self.plug_in()

    def plug_in(self):
        flags = ["-n", "--exit-idle-time=-1", "--disable-shm", "--use-pid-file=no"]
        command = ["pulseaudio", *flags, *(f"--load={module}" for module in self._modules)]
        self._server = subprocess.Popen(command, env=self.env, stderr=subprocess.DEVNULL)
        until(lambda: "microphone" in self.list("sources"), "the sound server starts", every=0.05)

    def list(self, what):
        return subprocess.run(["pactl", "list", "short", what], env=self.env, capture_output=True, text=True).stdout

    def turn_speaker_down(self, decibels):
        subprocess.run(["pactl", "set-sink-volume", "speaker", f"{10 ** (-decibels / 20):f}"], env=self.env, check=True)

    def wake(self):
        """The server runs an idle card in blocks of two seconds. A recording makes it lively."""
        with self.recording():
            pass

    def stall(self):
        self._server.send_signal(signal.SIGSTOP)

    def resume(self):
        self._server.send_signal(signal.SIGCONT)

    def unplug(self):
        self.resume()
        self._server.terminate()
        self._server.wait()

    def close(self):
        self.unplug()
        self._folder.cleanup()

    def speak(self, samples):
        command = ["pacat", "--device=air", "--channels=1", *_RAW]
        subprocess.run(command, input=np.asarray(samples, "<f4").tobytes(), env=self.env, check=True)

    def speak_and_pause(self, samples):
        """On a busy host a program reads the microphone late, and a release straight after would cut the last word."""
        self.speak(np.concatenate((samples, np.zeros(round(0.4 * RATE)))))

    @contextlib.contextmanager
    def recording(self):
        """Afterwards, the list that it gave holds the air and the speaker, on one sample clock."""
        sides = []
        with tempfile.TemporaryFile() as tape:
            command = ["parec", "--device=room.monitor", "--channels=2", *_RAW]
            with subprocess.Popen(command, stdout=tape, env=self.env) as recorder:
                try:
                    until(lambda: os.fstat(tape.fileno()).st_size, "the recording starts")
                    yield sides
                    ended_at = os.fstat(tape.fileno()).st_size
                    until(lambda: _speaker_has_finished(tape, ended_at), "the speaker falls silent", every=0.05)
                finally:
                    recorder.terminate()
            tape.seek(0)
            data = tape.read()
        sides += list(np.frombuffer(data, "<f4", len(data) // 8 * 2).reshape(-1, 2).T)
