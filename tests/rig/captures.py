"""Captures of a made-up call, in the forms that tools and networks give them."""

import struct

from ptt_client.net.capture.writing import pcap_record
from ptt_client.net.link import Captured
from ptt_client.voice.packetizer import Packetizer
from ptt_client.voice.pcm import FRAME, from_floats
from ptt_client.wire import floor, rtp
from rig.processes import uri
from rig.sound import words

START = 1.8e9
ETHERNET = bytes(12)


def turn(user, ssrc, at, numbers, group="239.255.38.1", copies=0, indicator=None):
    """Times and IP packets of one who asks, says these words, and lets go."""

    def sent(time, port, data):
        return START + time, pcap_record(Captured(0, ("192.0.2.1", 9), (group, port), data))[16:]

    def message(time, kind):
        return sent(time, 24382, floor.encode(floor.Message(kind, ssrc, user=uri(user), indicator=indicator)))

    packetizer, pcm = Packetizer(32, 160, copies, FRAME), from_floats(words(numbers))
    packets = [message(at, floor.Kind.REQUEST), message(at + 0.12, floor.Kind.TAKEN)]
    for number, frame in enumerate(pcm.reshape(-1, FRAME)):
        time = at + 0.14 + number / 50
        packets.append(sent(time, 24380, rtp.encode(packetizer.packet(time, ssrc, frame))))
    return [*packets, message(time + 0.01, floor.Kind.RELEASE)]


def pcap(packets, wrap=lambda ip: ETHERNET + b"\x08\0" + ip, link_type=1, snap=65535, order="<"):
    data = struct.pack(f"{order}IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, snap, link_type)
    for time, ip in sorted(packets):
        frame = wrap(ip)
        data += (
            struct.pack(f"{order}4I", *divmod(round(time * 1e6), 10**6), len(frame[:snap]), len(frame)) + frame[:snap]
        )
    return data


def pcapng(packets, interfaces, order="<"):
    """The packets go to each of `interfaces` in turn: a link type, its header, a resolution and an offset."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack(f"{order}II", kind, len(body) + 12) + body + struct.pack(f"{order}I", len(body) + 12)

    data = block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))
    for link_type, _, resolution, offset in interfaces:
        data += block(1, struct.pack(f"{order}HHIHHB3xHHq", link_type, 0, 0, 9, 1, resolution, 14, 8, offset))
    for number, (time, ip) in enumerate(packets):
        _, header, resolution, offset = interfaces[number % len(interfaces)]
        ticks = round((time - offset) * (2 ** (resolution - 128) if resolution > 127 else 10**resolution))
        sizes = [len(header + ip)] * 2
        data += block(
            6, struct.pack(f"{order}5I", number % len(interfaces), *divmod(ticks, 1 << 32), *sizes) + header + ip
        )
    return data
