"""Many light members of one server, for the benchmarks: real sessions and sockets, but no sound."""

import contextlib
import os
import resource
import socket
import time

import psutil

from ptt_client.net.membership import Membership
from ptt_client.wire import Stream, floor, rtp, session

FRAME = 0.02
FRAME_BYTES = 80  # of Opus at 32 kb/s
OPUS = b"\x78" + os.urandom(FRAME_BYTES - 1)
FRAMES_BETWEEN_READS = 10

resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)


def pin(pid, core):
    for thread in psutil.Process(pid).threads():
        os.sched_setaffinity(thread.id, {sorted(CORES)[core]})


CORES = os.sched_getaffinity(0)


class Listener:
    def __init__(self, port):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect(("127.0.0.1", port))
        self.socket.setblocking(False)
        self.voice = 0

    def waiting(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                yield self.socket.recv(2048)


class Member(Listener):
    def __init__(self, port, key, channel, number):
        super().__init__(port)
        join = session.Join(b"", b"", session.VERSION, b"", channel, f"sip:user{number}@ptt.invalid")
        self.ssrc, self.sequence = number * 1_000_003 % (1 << 32) + 1, 0
        self.session = Membership(key, lambda: (self.ssrc, join), time.monotonic())

    @property
    def ready(self):
        return self.session.up

    def attend(self):
        """It counts all voice, and opens one packet of each read, so as to keep up."""
        now, opened = time.monotonic(), False
        for datagram in self.waiting():
            if datagram[1] & 0x7F == rtp.OPUS:
                self.voice += 1
                if opened:
                    continue
                opened = True
            elif len(datagram) > 600:  # a page of the roster
                continue
            self.session.receive(now, datagram)
        self.session.advance(now)
        self.flush()

    def flush(self):
        for datagram in self.session.outbox:
            self.socket.send(datagram)
        self.session.outbox.clear()

    def press(self):
        self.session.send(Stream.FLOOR, floor.encode(floor.Message(floor.Kind.REQUEST, self.ssrc)))
        self.flush()

    def release(self):
        self.session.send(Stream.FLOOR, floor.encode(floor.Message(floor.Kind.RELEASE, self.ssrc)))
        self.flush()

    def speak(self):
        self.sequence += 1
        self.session.send(Stream.VOICE, rtp.encode(rtp.Packet(self.ssrc, self.sequence, self.sequence * 960, OPUS)))
        self.flush()


class BareMember(Listener):
    """Of a forwarder that does nothing but `recvfrom` and `sendto`."""

    PACKET = b"\x80\x6f" + bytes(10 + FRAME_BYTES + 32)  # the size of a keyed one

    def attend(self):
        self.voice += sum(1 for _ in self.waiting())

    def press(self):
        pass

    def speak(self):
        self.socket.send(self.PACKET)


def forward_barely(port, channels, spent):
    """`spent` gets the processor time of the loops alone."""
    listeners = {talker: others for talker, *others in channels}
    while True:
        packet, talker = port.recvfrom(2048)
        began = time.thread_time()
        for address in listeners[talker]:
            port.sendto(packet, address)
        spent.value += time.thread_time() - began


def settle(members, seconds):
    """Until all are in, and the server has had that long to finish telling them of each other."""
    until = None
    while until is None or time.monotonic() < until:
        for member in members:
            member.attend()
        if until is None and all(member.ready for member in members):
            until = time.monotonic() + seconds
        time.sleep(0.01)


def talk(channels, pid, seconds):
    """Each channel's first member talks, out of step with the others. Returns the server's figures."""
    talkers, everyone = [each[0] for each in channels], [member for each in channels for member in each]
    server, frames = psutil.Process(pid), round(seconds / FRAME)
    for talker in talkers:
        talker.press()
    for member in everyone:
        member.voice = 0
    began, spent = time.monotonic(), sum(server.cpu_times()[:2])
    for frame in range(frames):
        due = everyone[frame % FRAMES_BETWEEN_READS :: FRAMES_BETWEEN_READS]
        for at, talker in enumerate(talkers):
            if (early := began + (frame + at / len(talkers)) * FRAME - time.monotonic()) > 0:
                time.sleep(early)
            talker.speak()
            for member in due[at :: len(talkers)]:
                member.attend()
    time.sleep(0.05)
    spent, took = sum(server.cpu_times()[:2]) - spent, time.monotonic() - began
    time.sleep(0.3)
    for member in everyone:
        member.attend()
    expected, came = frames * (len(everyone) - len(talkers)), sum(member.voice for member in everyone)
    return {"lost": expected - came, "cpu": spent / took, "each": spent / came, "memory": server.memory_info().rss}
