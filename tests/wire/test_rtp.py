import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptt_client.wire import Malformed, rtcp, rtp

u16, u32 = st.integers(0, 0xFFFF), st.integers(0, 0xFFFFFFFF)
opus = st.binary(max_size=200).map(lambda data: b"\x78" + data)
copies = st.lists(st.builds(rtp.Frame, st.integers(1, 0x3FFF), opus | st.just(b"")), max_size=5).map(tuple)


@given(st.builds(rtp.Packet, u32, u16, u32, opus, copies, st.booleans()))
def test_a_packet_survives_the_wire(packet):
    assert rtp.decode(rtp.encode(packet)) == packet


def test_contributors_an_extension_and_padding_are_skipped():
    data = bytes.fromhex("b16f0001 00000002 00000003 aaaaaaaa bede0001 11223344 7801 0002")
    assert rtp.decode(data) == rtp.Packet(3, 1, 2, b"\x78\x01")


@pytest.mark.parametrize("payload", ["00 78", "6f", "6f 7b", "6f 7b00", "6f 7b3f", "3f ef0f00ff 6f 78", "3f 00 78"])
def test_what_is_not_opus_is_malformed(payload):
    data = bytes.fromhex(payload)
    with pytest.raises(Malformed):
        rtp.decode(b"\x80" + data[:1] + bytes(10) + data[1:])


@pytest.mark.parametrize(("value", "near", "unwrapped"), [(2, 65534, 65538), (65534, 2, -2), (5, 131072, 131077)])
def test_unwrap(value, near, unwrapped):
    assert rtp.unwrap(value, near, rtp.SEQUENCE_SPAN) == unwrapped


receptions = st.builds(
    rtcp.Reception,
    u32,
    st.integers(0, 255).map(lambda n: n / 256),
    st.integers(-99, 99),
    u32,
    u32,
    u32,
    u32,
    st.sampled_from([0, 0.08, 2.5]),
)
senders = st.none() | st.builds(rtcp.SenderInfo, u32, u32, u32, u32)


@given(
    st.builds(
        rtcp.Report,
        u32,
        st.text(max_size=60),
        st.lists(receptions, max_size=3, unique_by=lambda each: each.ssrc).map(tuple),
        senders,
        st.booleans(),
    )
)
def test_a_report_survives_the_wire(report):
    assert rtcp.decode(rtcp.encode(report)) == report
