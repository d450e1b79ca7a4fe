"""A talker's packets, and a listener's playout in virtual time on a speaker that takes 10 ms at a time."""

import math

import numpy as np

from ptt_client.voice.jitter import Jitter
from ptt_client.voice.packetizer import Packetizer
from ptt_client.voice.pcm import RATE, from_floats
from ptt_client.voice.playout import Playout
from ptt_client.voice.resampling import frames_of
from ptt_client.wire import rtp
from rig.sound import whole_words, words

TEN = list(range(10))


def spoken(numbers=TEN, copies=0, report=(0, 0)):
    """Each packet, with the time at which it is sent."""
    sender = Packetizer(40, 400, copies)
    sender.hear_of_loss(*report)
    frames = list(frames_of([from_floats(words(numbers))], RATE))
    packets = [sender.packet(0, 1, frame) for frame in frames]
    packets += [sender.packet(0, 1, frame) for frame in sender.tail()]
    return [(0.02 * min(at + 1, len(frames)), rtp.decode(rtp.encode(packet))) for at, packet in enumerate(packets)]


class Heard:
    def __init__(self, arrivals, jitter=None, speaker_rate=RATE):
        arrivals = sorted(arrivals, key=lambda each: each[0])
        self.playout = playout = Playout(*arrivals[0], jitter or Jitter())
        parts, dry_at, self.waits = [], 0.0, []
        while True:
            due = playout.deadline(dry_at) if parts else None
            arriving = bool(arrivals) and (due is None or arrivals[0][0] <= due)
            now = arrivals[0][0] if arriving else due
            if arriving:
                playout.add(*arrivals.pop(0))
                playout.ended_at = None if arrivals else now
            if now > dry_at:
                gap = math.ceil((now - dry_at) * 100) * 480
                parts.append(np.zeros(gap, np.int16))
                dry_at += gap / speaker_rate
            for pcm in playout.pull(now, dry_at):
                parts.append(pcm)
                dry_at += len(pcm) / speaker_rate
            self.waits += [dry_at - now - 0.02] * arriving
            if playout.finished(now, dry_at):
                break
        self.pcm = np.concatenate(parts)
        self.words = whole_words(self.pcm)
        self.final_wait = float(np.median(self.waits[-40:-10]))
