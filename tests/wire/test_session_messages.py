import dataclasses

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptt_client.wire import Malformed, Stream, floor, rtcp, rtp, session
from ptt_client.wire.session import Hello, Ping, RosterPage

u32 = st.integers(0, (1 << 32) - 1)
BY_TYPE = {int: u32, bool: st.booleans(), str: st.text(max_size=20), bytes: st.binary(max_size=20)}
listings = st.lists(st.tuples(u32, st.text(max_size=9)), max_size=3).map(tuple)


@given(u32, st.sampled_from(session.KINDS), st.data())
def test_every_message_survives_the_wire(ssrc, kind, data):
    said = kind(**{field.name: data.draw(BY_TYPE.get(field.type, listings)) for field in dataclasses.fields(kind)})
    datagram = session.encode(ssrc, said)
    assert session.is_session(datagram) and session.decode(datagram) == (ssrc, said)
    assert floor.decode(datagram) == []


def test_the_bytes_of_version_1():
    assert session.encode(7, Ping(9)) == bytes.fromhex("86cc0003 00000007 50545453 00000009")
    page = "8acc0007 00000007 50545453 00000001 00000002 0001 00000002 0002613a 0000"
    assert session.encode(7, RosterPage(1, 2, ((2, "a:"),))) == bytes.fromhex(page)
    assert len(session.encode(7, Hello(bytes(16), ""))) == 96


def test_a_later_version_may_add_fields_but_its_new_kinds_are_dropped():
    assert session.decode(bytes.fromhex("86cc0004 00000007 50545453 00000009 01020304")) == (7, Ping(9))
    for damaged in ("9fcc0002 00000007 50545453", "86cc0002 00000007 50545453", "81cc0003 00000007 50545453 ffff0000"):
        with pytest.raises(Malformed):
            session.decode(bytes.fromhex(damaged))


def test_the_three_streams_are_told_apart_on_one_port():
    voices = [rtp.Packet(1, 1, 1, b"\x78", copies, marker) for copies in ((), [(960, b"\x78")]) for marker in (0, 1)]
    assert {session.stream_of(rtp.encode(packet)) for packet in voices} == {Stream.VOICE}
    assert session.stream_of(rtcp.encode(rtcp.Report(1))) is Stream.REPORTS
    assert session.stream_of(floor.encode(floor.Message(floor.Kind.IDLE, 1))) is Stream.FLOOR
