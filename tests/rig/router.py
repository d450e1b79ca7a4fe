"""A multicast router between two interfaces, in user space, since not every kernel has one: router.py A B"""

import select
import socket
import sys

import dpkt

ports = [socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(dpkt.ethernet.ETH_TYPE_IP)) for _ in range(2)]
for port, name in zip(ports, sys.argv[1:], strict=True):
    port.bind((name, dpkt.ethernet.ETH_TYPE_IP))
print("routing", flush=True)
while True:
    for port in select.select(ports, [], [])[0]:
        packet = dpkt.ip.IP(port.recv(2048))
        if packet.dst[0] == 239 and packet.ttl > 1 and packet.p == socket.IPPROTO_UDP:
            packet.ttl, packet.sum, packet.data.sum = packet.ttl - 1, 0, 0
            other = 1 - ports.index(port)
            hardware = bytes([1, 0, 0x5E, packet.dst[1] & 0x7F]) + packet.dst[2:]
            ports[other].sendto(bytes(packet), (sys.argv[1 + other], dpkt.ethernet.ETH_TYPE_IP, 0, 0, hardware))
