"""A mock two-way radio for a real `ptt` to link, on a simplex channel or on a repeater.

Its lines are those of a mock adapter, and its sound goes through two named pipes. It is half duplex: it receives
nothing while it is keyed, nor for a moment after. By hand, from the checkout:

    PYTHONPATH=tests python -m rig.linked_radio --hang 1.5 --courtesy 660 --air air.wav -- headless --user link

All after `--` is for `ptt`. Each line typed names a sound file, which a user of the radio channel then says. The end of
the input, or Ctrl-C, stops it, and writes what the link transmitted to `--air`.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from ptt_client.voice.pcm import from_floats, to_floats
from rig import pause
from rig.adapters import Cm108Adapter, SerialAdapter
from rig.sound import RATE

TICK = 0.01
BLOCK = round(TICK * RATE)
RECOVERY = 0.1  # from unkeying until the receiver works
KEY_UP = 0.15  # a user keys this long before the first word, and holds the key this long after the last


def beeps(*notes, seconds=0.15):
    """A courtesy tone. Each note is a frequency, or a tuple of those that sound together."""
    time = np.arange(round(seconds * RATE)) / RATE
    chords = [np.mean([np.sin(2 * np.pi * hertz * time) for hertz in np.atleast_1d(note)], axis=0) for note in notes]
    return 0.2 * np.concatenate(chords).astype(np.float32)


def blocks_of(samples):
    return list(np.pad(samples, (0, -len(samples) % BLOCK)).reshape(-1, BLOCK))


@dataclass
class Repeater:
    """It stays on the air for `hang` after anyone unkeys, and plays `courtesy` in that time."""

    hang: float = 1.5
    courtesy: np.ndarray | None = None
    courtesy_after: float = 0.5
    late: float = 0.0  # it is off the air for this long first


class Channel:
    """What a radio's receiver gives, a block at a time. It has no clock of its own."""

    def __init__(self, repeater=None, squelch_noise=0.0, hiss=-60):
        """`squelch_noise` is the seconds of loud noise before the squelch closes. `hiss` is in dBFS."""
        self._repeater, self._squelch_noise, self._hiss = repeater or Repeater(hang=0), squelch_noise, 10 ** (hiss / 20)
        self._chance = np.random.default_rng(0)
        self._user = deque()  # blocks, each with whether carrier detect holds
        self._tail = deque()  # what follows when nobody is keyed any more
        self._deaf_for = 0
        self.stuck = False  # a carrier that never drops

    @property
    def idle(self):
        return not self._user and not self._tail

    def say(self, samples, dropouts=()):
        """A user of the channel talks. Carrier detect drops for each (start, seconds), while the sound goes on."""
        margin = np.zeros(round(KEY_UP * RATE), np.float32)
        for number, block in enumerate(blocks_of(np.concatenate((margin, samples, margin)))):
            dropped = any(0 <= number * TICK - KEY_UP - start < seconds for start, seconds in dropouts)
            self._user.append((block, not dropped))

    def step(self, keyed):
        """The next block, and carrier detect."""
        block, on_air, detected = np.zeros(BLOCK), self.stuck, True
        if self._user:
            (block, detected), on_air = self._user.popleft(), True
            self._tail = deque() if self._user else self._after_unkeying()
        elif keyed:
            self._tail.clear()
        elif self._deaf_for == round(RECOVERY / TICK) and self._repeater.hang:
            self._tail = self._after_unkeying()
        elif self._tail and (next_block := self._tail.popleft()) is not None:
            block, on_air = next_block, True
        self._deaf_for = round(RECOVERY / TICK) if keyed else max(self._deaf_for - 1, 0)
        if self._deaf_for or not on_air:
            return np.zeros(BLOCK, np.float32), False
        return (block + self._chance.normal(0, self._hiss, BLOCK)).astype(np.float32), detected

    def _after_unkeying(self):
        repeater = self._repeater
        hang = np.zeros(round(repeater.hang * RATE))
        if repeater.courtesy is not None:
            room = hang[round(repeater.courtesy_after * RATE) :][: len(repeater.courtesy)]
            room += repeater.courtesy[: len(room)]
        crash = self._chance.normal(0, 0.3, round(self._squelch_noise * RATE))
        return deque([None] * round(repeater.late / TICK) + blocks_of(np.concatenate((hang, crash))))


class _Radio:
    def __init__(self, adapter, channel):
        self.adapter, self.channel = adapter, channel or Channel()
        self.transmissions = []  # each as the times at which it began and ended
        self.doubled = 0.0  # seconds for which it transmitted over a user
        self._keyed = False

    def _step(self, now):
        """The receiver's next block."""
        was_keyed, self._keyed = self._keyed, self.adapter.keyed
        if self._keyed and not was_keyed:
            self.transmissions.append([now, None])
        elif was_keyed and not self._keyed:
            self.transmissions[-1][1] = now
        block, self.adapter.carrier = self.channel.step(self._keyed)
        self.doubled += TICK * (self._keyed and bool(self.channel._user))
        return block


def options_for(settings):
    """A setting of None is left out."""
    given = {key: value for key, value in settings.items() if value is not None}
    return [f"--set={key}={str(value).lower() if isinstance(value, bool) else value}" for key, value in given.items()]


class VirtualLinkedRadio(_Radio):
    """A `Channel` in the simulated world, on the sound card of the bot `ptt`. The adapter must be installed."""

    def __init__(self, group, name, adapter, channel=None, **settings):
        super().__init__(adapter, channel)
        wiring = adapter.settings | {"input": "default", "output": "default", "tones": False}
        self._world, self.ptt = group.world, group.bot(name, *options_for(wiring | settings))
        pause(0.1)  # opening a serial port raises its lines for a moment
        self._tick()

    @property
    def air(self):
        """All that was transmitted."""
        parts = [self.ptt.speaker.sound(began, ended) for began, ended in self.transmissions]
        return to_floats(np.concatenate([np.zeros(0, np.int16), *parts]))

    def _tick(self):
        self._world.loop.at(self._world.now + TICK, self._tick)
        self.ptt.microphone.speak(np.clip(self._step(self._world.now), -1, 1))


class LinkedRadio(_Radio):
    """A `Channel` in real time. Give `settings` or `options` to a `ptt` that has the adapter installed."""

    def __init__(self, folder, adapter=None, channel=None):
        super().__init__(adapter or Cm108Adapter(folder), channel)
        pipes = {name: Path(folder, f"{name}.pcm") for name in ("input", "output")}
        for path in pipes.values():
            os.mkfifo(path)
        self._receiver, self._microphone = (os.open(path, os.O_RDWR | os.O_NONBLOCK) for path in pipes.values())
        self.settings = self.adapter.settings | {name: f"pcm:{path}" for name, path in pipes.items()} | {"tones": False}
        self._air, self._closing = [b""], threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def options(self, **settings):
        return options_for(self.settings | settings)

    @property
    def air(self):
        """All that was transmitted."""
        return to_floats(np.frombuffer(b"".join(self._air), "<i2"))

    def close(self):
        self._closing.set()
        self._thread.join()
        os.close(self._receiver)
        os.close(self._microphone)

    def _run(self):
        due, listened_to = time.monotonic(), False
        while not self._closing.wait(max((due := due + TICK) - time.monotonic(), 0)):
            block = self._step(time.time())
            with contextlib.suppress(BlockingIOError):
                played, listened_to = os.read(self._microphone, 1 << 16), True
                if self._keyed:
                    self._air.append(played)
            if listened_to:  # until `ptt` has started, sound would only pile up in the pipe
                with contextlib.suppress(BlockingIOError):
                    os.write(self._receiver, from_floats(block).tobytes())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--serial", action="store_true", help="a serial port, in place of a CM108")
    parser.add_argument("--hang", type=float, default=0.0, help="the repeater's hang in seconds; 0 is simplex")
    parser.add_argument("--courtesy", type=float, action="append", metavar="HERTZ", help="a note of its courtesy tone")
    parser.add_argument("--squelch-noise", type=float, default=0.0, help="seconds of it before the squelch closes")
    parser.add_argument("--dropout", type=float, default=0.0, help="seconds for which carrier detect drops every 2 s")
    parser.add_argument("--air", help="a sound file for what the link transmitted")
    parser.add_argument("ptt", nargs="+")
    given = parser.parse_args()
    channel = Channel(Repeater(given.hang, beeps(*given.courtesy) if given.courtesy else None), given.squelch_noise)
    with tempfile.TemporaryDirectory() as folder:
        radio = LinkedRadio(folder, SerialAdapter(folder) if given.serial else None, channel)
        command = [*radio.adapter.ptt, given.ptt[0], *radio.options(), *given.ptt[1:]]
        with contextlib.closing(radio), subprocess.Popen(command, stdin=subprocess.DEVNULL) as ptt:
            try:
                for line in filter(None, map(str.strip, sys.stdin)):
                    samples, rate = soundfile.read(line, dtype="float32", always_2d=True)
                    dropouts = [(start, given.dropout) for start in range(2, len(samples) // rate, 2)]
                    channel.say(soxr.resample(samples.mean(axis=1), rate, RATE), dropouts)
            except KeyboardInterrupt:
                pass
            finally:
                ptt.terminate()
        print(f"Keyed {len(radio.transmissions)} times, {radio.doubled:.2f} s of it over a user.", file=sys.stderr)
        print(f"It is now {'KEYED' if radio.adapter.keyed else 'unkeyed'}.", file=sys.stderr)
        if given.air:
            soundfile.write(given.air, radio.air, RATE)


if __name__ == "__main__":
    main()
