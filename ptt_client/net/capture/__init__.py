"""Packet captures: pcap out; pcap and pcapng in, as tcpdump and Wireshark save them."""
