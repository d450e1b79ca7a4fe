"""A capture is read rightly, or what is left out is named. tshark vouches for the made-up ones."""

import gzip
import lzma
import subprocess
import zlib

import pytest
from rig import SHARED, needs, needs_shared
from rig.captures import ETHERNET, START, pcap, pcapng, turn

from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.monitor.saved import Replay
from ptt_client.net.capture.writing import pcap_record
from ptt_client.net.link import Captured
from ptt_client.runtime.progress import Progress

CALL = turn("alpha", 1, 0, range(1, 7)) + turn("bravo", 2, 3, [7, 8], copies=2)
BURSTS = [(1, 0.14, 2.2, 110, 0), (2, 3.14, 0.6, 30, 0)]
IPV4, BATMAN = b"\x08\0", ETHERNET + b"\x43\x05"
INSIDE = ETHERNET + IPV4


def in_vxlan(ip):
    payload = b"\x08" + bytes(7) + INSIDE + ip
    return INSIDE + pcap_record(Captured(0, ("192.0.2.1", 9), ("192.0.2.2", 4789), payload))[16:]


def with_options(ip):
    return INSIDE + b"\x46" + ip[1:2] + (len(ip) + 4).to_bytes(2) + ip[4:20] + b"\1" * 4 + ip[20:]


def in_ipv6(ip):
    addresses = bytes.fromhex("20010db8" + "0" * 23 + "1" + "ff15" + "0" * 27 + "1")
    return (
        ETHERNET
        + b"\x86\xdd\x60\0\0\0"
        + (len(ip) - 12).to_bytes(2)
        + b"\0\1"
        + addresses
        + b"\x11\0\1\4\0\0\0\0"
        + ip[20:]
    )


HEADERS = {
    "one VLAN tag": ETHERNET + b"\x81\0\0\5" + IPV4,
    "two VLAN tags": ETHERNET + b"\x88\xa8\0\5\x81\0\0\6" + IPV4,
    "batman broadcast": BATMAN + b"\1\x0f" + bytes(12) + INSIDE,
    "batman unicast": BATMAN + b"\x40\x0f" + bytes(8) + INSIDE,
    "batman four addresses, tagged": BATMAN + b"\x42\x0f" + bytes(14) + b"\1\0" + ETHERNET + b"\x81\0\0\5" + IPV4,
}
MIXED = [(1, INSIDE, 6, 0), (101, b"", 9, 0), (113, bytes(14) + IPV4, 128 + 20, 1000), (276, IPV4 + bytes(18), 3, -7)]
FORMS = {
    **{name: pcap(CALL, header.__add__) for name, header in HEADERS.items()},
    "VXLAN": pcap(CALL, in_vxlan),
    "IPv4 options": pcap(CALL, with_options),
    "IPv6 options": pcap(CALL, in_ipv6),
    "padded frames": pcap(CALL, lambda ip: INSIDE + ip + bytes(6)),
    "big-endian": pcap(CALL, order=">"),
    "interfaces that differ": pcapng(CALL, MIXED),
    "two sections": pcapng(CALL[:50], MIXED) + pcapng(CALL[50:], MIXED[::-1], ">"),
}
BEYOND_TSHARK = {
    "batman multicast": pcap(CALL, (BATMAN + b"\5\x0f\0\0\0\x0c" + bytes(12) + INSIDE).__add__),
    "files that were joined": pcap(CALL[:40]) + pcapng(CALL[40:90], MIXED) + pcap(CALL[90:], order=">"),
    "gzipped": gzip.compress(pcapng(CALL, MIXED)),
}


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "c").write_bytes(data)
        events = [event for events in Replay(Profile()).steps(tmp_path / "c", Progress()) for event in events]
        bursts = [
            (each["ssrc"], round(each["began"] - START, 2), each["seconds"], each["packets"], each["lost"])
            for each in events
            if each.name == "burst"
        ]
        return bursts, [each["message"] for each in events if each.name == "warning"]

    return read


@pytest.mark.parametrize("form", FORMS | BEYOND_TSHARK)
def test_every_form_tells_the_same(read, form):
    assert read((FORMS | BEYOND_TSHARK)[form]) == (BURSTS, [])


@needs("tshark")
@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_tshark_reads_those_forms_alike(form):
    command = ["tshark", "-r", "-", "-Y", "udp.dstport == 24380", "-T", "fields", "-e", "frame.time_epoch"]
    times = subprocess.run(command, input=FORMS[form], capture_output=True, check=True).stdout.split()
    assert (len(times), float(times[0]) - START, float(times[-1]) - START) == pytest.approx((140, 0.14, 3.72), abs=0.01)


@pytest.mark.parametrize("snap", [54, 68, 96])
def test_a_short_snap_length_is_named_and_makes_no_false_bursts(read, snap):
    bursts, (warning,) = read(pcap(CALL, snap=snap))
    assert bursts == [pytest.approx(each, abs=0.02) for each in BURSTS] and f"snap length of {snap} bytes" in warning


def test_so_is_one_that_leaves_no_port(read):
    assert "snap length of 36 bytes" in read(pcap(CALL, snap=36))[1][0]


def test_packets_of_others_may_be_cut(read):
    other = pcap_record(Captured(0, ("192.0.2.1", 9), ("192.0.2.2", 53), bytes(1400)))[16:]
    assert read(pcap([*CALL, (START, other)], snap=1000)) == (BURSTS, [])


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (pcap(CALL, (BATMAN + b"\x41\x0f" + bytes(18)).__add__), "146 frame(s) in batman-adv fragments"),
        (pcap(CALL, (BATMAN + b"\4\x0e" + bytes(12)).__add__), "batman-adv of version 14"),
        (pcap(CALL, (ETHERNET + b"\x88\x47" + bytes(4)).__add__), "MPLS"),
        (pcap(CALL, link_type=127), "Wi-Fi monitor mode"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_unwrapped_is_named(read, data, named):
    bursts, (warning,) = read(pcap(CALL) + data)
    assert bursts == BURSTS and named in warning
    with pytest.raises(UsageError, match="capture on the interface that the radios use"):
        read(data)


def test_fragments_and_impossible_times_are_named(read):
    assert (
        "146 packet(s) came in IP fragments"
        in read(pcap(CALL, lambda ip: INSIDE + ip[:6] + b"\x20\0" + ip[8:44]))[1][0]
    )
    late = [(time * 100, ip) for time, ip in CALL[:3]]
    assert "3 packet(s) have no time" in read(pcap(CALL) + pcapng(late, MIXED[:1]))[1][0]


@pytest.mark.parametrize(
    "data",
    [pcap(CALL) + bytes(1 << 20), pcapng(CALL, MIXED)[:-9], gzip.compress(pcap(CALL))[:-9]],
    ids=["zeros", "cut", "cut gzip"],
)
def test_a_damaged_end_is_named(read, data):
    assert read(data) == (BURSTS, ["c is cut short or damaged, and was read as far as it goes"])


@pytest.mark.parametrize("filling", [bytes(1 << 20), pcap(CALL[:1])[24:] * 10_000], ids=["zeros", "one packet"])
def test_a_gzip_that_unpacks_beyond_reason_is_refused_before_anything_is_shown(tmp_path, filling):
    packer = zlib.compressobj(wbits=31)
    (tmp_path / "c").write_bytes(b"".join(map(packer.compress, [pcap(CALL)] + [filling] * 64)) + packer.flush())
    with pytest.raises(UsageError, match="100 times its size"):
        next(Replay(Profile()).steps(tmp_path / "c", Progress()))


def test_other_files_are_refused_by_name(read):
    for data, message in (
        (lzma.compress(pcap(CALL)), "run unxz"),
        (gzip.compress(b"text"), "not a pcap"),
        (b"", "not a pcap"),
    ):
        with pytest.raises(UsageError, match=message):
            read(data)


@needs_shared
@pytest.mark.parametrize(("name", "warned"), [("mixed-resolution.pcapng", 0), ("short-snap-length.pcap", 1)])
def test_the_samples(read, name, warned):
    ((_, began, seconds, packets, lost),), warnings = read((SHARED / "inputs" / name).read_bytes())
    assert (began + START, seconds) == pytest.approx((1797738855.23, 2.04), abs=0.03)
    assert (packets, lost, len(warnings)) == (102, 0, warned)
