"""Writing pcap."""

import io
import ipaddress

import dpkt

from ptt_client.net.capture.layers import RAW_IP
from ptt_client.net.link import Captured


def pcap_header() -> bytes:
    dpkt.pcap.Writer(memory := io.BytesIO(), snaplen=65535, linktype=RAW_IP)
    return memory.getvalue()


def pcap_record(packet: Captured) -> bytes:
    """A socket gives only the payload and the addresses, so the IP and UDP headers are made from those."""
    source, destination = (
        ipaddress.ip_address(end[0].partition("%")[0]) for end in (packet.source, packet.destination)
    )
    udp = dpkt.udp.UDP(sport=packet.source[1], dport=packet.destination[1], ulen=8 + len(packet.data), data=packet.data)
    if source.version == destination.version == 4:
        ip = dpkt.ip.IP(src=source.packed, dst=destination.packed, p=17, ttl=1, data=udp)
    else:
        ip = dpkt.ip6.IP6(
            src=source.packed.rjust(16, b"\0"), dst=destination.packed, nxt=17, hlim=1, plen=udp.ulen, data=udp
        )
    writer = dpkt.pcap.Writer(memory := io.BytesIO())
    start = memory.tell()
    writer.writepkt(bytes(ip), packet.time)
    return memory.getvalue()[start:]
