import itertools
import json
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rig import SHARED, needs

from ptt_client.net.capture.writing import pcap_header, pcap_record
from ptt_client.net.link import Captured
from ptt_client.wire import Malformed, rtcp, rtp
from ptt_client.wire.floor import (
    FIELDS,
    Kind,
    Location,
    Message,
    QueueEntry,
    QueueInfo,
    Reject,
    TrackInfo,
    as_many_as_fit,
    decode,
    encode,
)

A, B, C = "sip:alpha@ptt.invalid", "sip:bo@ptt.invalid", "sip:c@x"
QUEUE = (QueueEntry(8, B, QueueInfo(1, 4)), QueueEntry(9, C, QueueInfo(2, 0)))
# Each message, and what tshark's rtcp.app_data.mcptt fields must say of it.
EVERY_KIND = [
    (
        Message(Kind.REQUEST, 1, priority=5, user=A, indicator=0x1400, track_info=TrackInfo(1, "medic", (7, 8))),
        {"priority": "5", "user_id": A, "floor_ind": "5120", "participant_type": "medic"},
    ),
    (
        Message(Kind.GRANTED, 1, True, duration=30, user=A, subject=7, queue_size=2, queue=QUEUE),
        {"duration": "30", "rtcp": "7,8,9", "queue_size": "2", "queued_user_id": f"{B},{C}", "queue_pos_inf": "1,2"},
    ),
    (
        Message(Kind.TAKEN, 1, granted_party=A, may_request=1, user=A, subject=1, sequence=9),
        {"granted_partys_id": A, "perm_to_req_floor": "1", "msg_seq_num": "9"},
    ),
    (Message(Kind.DENY, 1, reject=Reject(7, "full"), user=B), {"rej_cause.floor_deny": "7", "rej_phrase": "full"}),
    (Message(Kind.RELEASE, 1, user=C, indicator=0x8000), {"user_id": C, "floor_ind": "32768"}),
    (Message(Kind.IDLE, 1, sequence=65535), {"msg_seq_num": "65535"}),
    (Message(Kind.REVOKE, 1, reject=Reject(4)), {"rej_cause.floor_revoke": "4"}),
    (Message(Kind.QUEUE_POSITION_REQUEST, 1, user=B, subject=1), {"user_id": B}),
    (
        Message(Kind.QUEUE_POSITION_INFO, 1, user=A, subject=8, queued_user=B, queue_info=QueueInfo(3, 4)),
        {"queued_user_id": B, "queue_pos_inf": "3", "queue_pri_lev": "4"},
    ),
    (Message(Kind.ACK, 1, source=2, acknowledges=1), {"source": "2", "msg_type": "1"}),
    (Message(Kind.RELEASE_MULTI_TALKER, 1, user=B, subject=8, indicator=0x8080), {"user_id": B, "rtcp": "8"}),
]
HERE = Location(6, bytes.fromhex("4a1b2c 0d3e4f"))
# tshark 4.0 does not know fields 21 to 24, and misreads the lists. These bytes are from the tables of clause 8.2.3.
LATER_FIELDS = [
    (Message(Kind.FLOW_CONTROL, 1, flow=0x80), "18028000"),
    (Message(Kind.QUEUED_REQUESTS, 1, True, purpose=1, result=5), "15020001 17020005"),
    (Message(Kind.QUEUED_REQUESTS, 1, queued_users=("a:", "b:c")), "1608 02 02613a 03623a63 0000"),
    (
        Message(Kind.TAKEN, 1, granted_users=("a:",), granted_ssrcs=(7, 8)),
        "0f04 01 02613a 0000 100a0200 0000000700000008",
    ),
    (Message(Kind.TAKEN, 1, alias="a:", aliases=("b:", "")), "1102613a 1205 02 02623a 00 00"),
    (Message(Kind.REQUEST, 1, location=HERE), "1307 06 4a1b2c0d3e4f 000000"),
    (
        Message(Kind.REQUEST, 1, locations=(HERE, Location(), Location(7, b"\0\x09"))),
        "140c 03 064a1b2c0d3e4f 00 070009 0000",
    ),
]


def tshark(tmp_path, datagrams, protocol, fields):
    path = tmp_path / "packets.pcap"
    packets = (Captured(1.0, ("192.0.2.2", 5000), ("239.255.38.1", 24382), data) for data in datagrams)
    path.write_bytes(pcap_header() + b"".join(map(pcap_record, packets)))
    fields = [*fields, "_ws.expert.message"]
    command = ["tshark", "-r", path, "-d", f"udp.port==24382,{protocol}", "-Tfields", *(f"-e{name}" for name in fields)]
    command += ["-o", "rtp.rfc2198_payload_type:63"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    rows = [dict(zip(fields, line.split("\t"), strict=True)) for line in lines]
    assert [row.pop("_ws.expert.message") for row in rows] == [""] * len(datagrams)
    return rows


def test_the_samples_cover_every_kind_and_field():
    samples = [message for message, _ in EVERY_KIND + LATER_FIELDS]
    assert {message.kind for message in samples} == set(Kind)
    used = {FIELDS[name].id for message in samples for name in FIELDS if getattr(message, name) is not None}
    assert used == set(range(25))


@pytest.mark.parametrize(("message", "fields"), LATER_FIELDS)
def test_the_bytes_of_the_later_fields(message, fields):
    assert encode(message)[12:] == bytes.fromhex(fields)
    assert decode(encode(message)) == [message]


def test_a_list_of_names_stops_where_its_field_is_full():
    names = as_many_as_fit(f"sip:user{number:02}@ptt.invalid" for number in range(20))
    assert len(names) == 11
    assert decode(encode(Message(Kind.TAKEN, 1, queued_users=names)))[0].queued_users == names


def test_a_revoke_and_a_deny_number_their_causes_differently():
    assert (Reject(4).reason(Kind.REVOKE), Reject(4).reason(Kind.DENY)) == ("preempted", "retry after")
    assert (Reject(5).reason(Kind.REVOKE), Reject(2, "so").reason(Kind.REVOKE)) == ("cause 5", "so")


def test_the_packets_of_other_implementations_are_read_as_tshark_reads_them():
    if not (path := SHARED / "spec/on-network-packets.json").exists():
        pytest.skip("no shared folder")
    readings = {
        "app.subtype": lambda m: [m.kind + 16 * m.ack_required],
        "floor_ind": lambda m: [m.indicator],
        "msg_seq_num": lambda m: [m.sequence],
        "source": lambda m: [m.source],
        "msg_type": lambda m: [m.acknowledges],
        "priority": lambda m: [m.priority],
        "duration": lambda m: [m.duration],
        "mcptt.granted_partys_id": lambda m: [m.granted_party],
        "perm_to_req_floor": lambda m: [m.may_request],
        "loc_type": lambda m: [m.location.type],
        "rej_cause": lambda m: [m.reject.cause],
        "mcptt.rej_phrase": lambda m: [m.reject.phrase],
        "queue_pos_inf": lambda m: [m.queue_info.position],
        "queue_pri_lev": lambda m: [m.queue_info.priority],
        "user_id": lambda m: m.granted_users or [m.user],
        "num_users": lambda m: [len(m.granted_users)],
        "user_id_len": lambda m: map(len, m.granted_users),
        "num_ssrc": lambda m: [len(m.granted_ssrcs)],
        "rtcp": lambda m: [m.subject],
    }
    for sample in json.loads(path.read_text()):
        (message,) = decode(data := bytes.fromhex(sample["hex"]))
        seen = sample["tshark"]
        if seen.pop("_ws.expert.message", None):  # it misreads field 16
            seen.pop("rtcp", None)
            assert message.granted_ssrcs[0] == message.ssrc
        present = {str(field.id) for name, field in FIELDS.items() if getattr(message, name) is not None}
        assert present == set(seen.pop("mcptt.fld_id", ()))
        for name, values in seen.items():
            assert list(map(str, readings[name.partition(".floor_")[0]](message))) == values, sample["name"]
        assert len(encode(message)) == len(data) and decode(encode(message)) == [message]


@needs("tshark")
def test_tshark_reads_every_kind_without_a_warning(tmp_path):
    prefix = "rtcp.app_data.mcptt."
    names = {name: prefix + name for _, expected in EVERY_KIND for name in expected}
    names |= {"participant_type": "rtcp.mcptt.participant_type", "granted_partys_id": "rtcp.mcptt.granted_partys_id"}
    names |= {"rej_phrase": "rtcp.mcptt.rej_phrase", "queued_user_id": "rtcp.mcptt.queued_user_id"}
    rows = tshark(tmp_path, [encode(each) for each, _ in EVERY_KIND], "rtcp", ["rtcp.app.subtype", *names.values()])
    for row, (message, expected) in zip(rows, EVERY_KIND, strict=True):
        assert int(row["rtcp.app.subtype"]) == message.kind + 16 * message.ack_required
        assert {name: row[names[name]] for name in expected} == expected


@needs("tshark")
def test_tshark_reads_reports_and_redundancy(tmp_path):
    report = rtcp.Report(1, A, (rtcp.Reception(2, 0.25, 9, 70000, 48),), rtcp.SenderInfo(1 << 63, 5, 6, 7), True)
    fields = ["rtcp.pt", "rtcp.ssrc.fraction", "rtcp.ssrc.cum_nr", "rtcp.ssrc.ext_high", "rtcp.sdes.text"]
    assert list(tshark(tmp_path, [rtcp.encode(report)], "rtcp", fields)[0].values()) == [
        "200,202,203",
        "64",
        "9",
        "70000",
        A,
    ]
    packet = rtp.Packet(1, 2, 3000, b"\x78abc", (rtp.Frame(1920, b"\x78a"), rtp.Frame(960, b"\x78bb")))
    fields = ["rtp.p_type", "rtp.timestamp-offset", "rtp.block-length"]
    assert list(tshark(tmp_path, [rtp.encode(packet)], "rtp", fields)[0].values()) == [
        "63,111,111,111",
        "1920,960",
        "2,3",
    ]


def test_the_bytes_of_a_request():
    expected = "80cc0006 01020304 4d435054 00020500 0603613a 62000000 0d028400"
    assert encode(Message(Kind.REQUEST, 0x01020304, priority=5, user="a:b", indicator=0x8400)) == bytes.fromhex(
        expected
    )


def test_a_datagram_may_hold_several_messages():
    messages = [message for message, _ in EVERY_KIND]
    assert decode(b"".join(map(encode, messages))) == messages


u8, u16, u32 = (st.integers(0, (1 << bits) - 1) for bits in (8, 16, 32))
names = st.text(max_size=60)
entries = st.builds(QueueEntry, u32, names, st.builds(QueueInfo, u8, u8))


@given(u32, st.none() | u32, st.none() | names, st.none() | u16, st.lists(entries, max_size=4).map(tuple))
def test_a_grant_survives_the_wire(ssrc, grantee, user, duration, queue):
    message = Message(Kind.GRANTED, ssrc, subject=grantee, user=user, duration=duration, queue=queue)
    assert decode(encode(message)) == [message]


def packet(subtype, fields, name=b"MCPT"):
    return rtcp.frame(rtcp.APP, subtype, b"\0\0\0\1" + name + bytes.fromhex(fields))


GRANTEE, SIZE = "0e06000000070000", "07020002"
ENTRIES = [("0e06000000080000", "0902623a", "03020104"), ("0e06000000090000", "0902633a", "03020200")]
QUEUE = (QueueEntry(8, "b:", QueueInfo(1, 4)), QueueEntry(9, "c:", QueueInfo(2, 0)))


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))), ids=str)
@pytest.mark.parametrize(
    "layout",
    [
        "{grantee}{size}{first}{second}",
        "{size}{first}{second}{grantee}",
        "{grantee}{first}{second}{size}",
        "{first}{second}{size}{grantee}",
        "{size}{first}{size}{second}{grantee}",
    ],
)
def test_clause_8_2_5_lets_the_fields_of_a_grant_come_in_any_order(layout, order):
    first, second = ("".join(entry[at] for at in order) for entry in ENTRIES)
    fields = layout.format(grantee=GRANTEE, size=SIZE, first=first, second=second)
    assert decode(packet(1, fields)) == [Message(Kind.GRANTED, 1, subject=7, queue_size=2, queue=QUEUE)]


@pytest.mark.parametrize("entry", ["0e06000000080000 0902623a 03020104", "0902623a 0e06000000080000 03020104"])
def test_without_queue_size_the_grantee_may_be_named_before_or_after_the_queue(entry):
    expected = [Message(Kind.GRANTED, 1, subject=7, queue=QUEUE[:1])]
    assert decode(packet(1, GRANTEE + entry)) == decode(packet(1, entry + GRANTEE)) == expected


@pytest.mark.parametrize(
    "ignored",
    ["00010500", "0e020000", "0b02010f", "0902fffe", "0f020209", "10020300", "13020600", "13020900", "14020206"],
    ids=["priority", "ssrc", "track info", "not UTF-8", "names", "ssrcs", "location", "its type", "locations"],
)
def test_clause_8_1_4_ignores_malformed_fields(ignored):
    assert decode(packet(0, ignored + "0602613a")) == [Message(Kind.REQUEST, 1, user="a:")]


def test_unknown_fields_are_kept_for_passing_on():
    data = packet(0, "0602613a 63020102 c80005aabbccddee")
    (message,) = decode(data)
    assert message.user == "a:" and message.unknown == ((99, b"\1\2"), (200, bytes.fromhex("aabbccddee")))
    assert encode(message) == data


def test_clause_8_1_4_ignores_unknown_messages():
    assert decode(packet(7, "") + packet(16, "") + packet(0, "", b"MCPC") + packet(4, "06ff0000")) == [
        Message(Kind.RELEASE, 1)
    ]


@pytest.mark.parametrize("data", [b"", b"\x80", b"\x40\xcc\0\0", packet(0, "0602613a")[:-1]])
def test_what_is_not_rtcp_is_malformed(data):
    with pytest.raises(Malformed):
        decode(data)


@pytest.mark.parametrize(
    ("value", "named"), [(b"\1\0\5sip:b", ("sip:b",)), (b"\1\5sip:b", ("sip:b",)), (b"\2\x09sip:b", ())]
)
def test_a_list_of_users_to_cancel_is_never_taken_for_everyone(value, named):
    (message,) = decode(encode(Message(Kind.QUEUED_REQUESTS, 1, unknown=((22, value),))))
    assert message.queued_users == named


@needs("tshark")
def test_tshark_reads_the_length_of_runs_in_an_extended_report(tmp_path):
    report = rtcp.Report(1, A, (rtcp.Reception(7, 0.25, 9, 100, 0, 0x11223344, 65536, run=0.11),))
    fields = ["rtcp.ssrc.lsr", "rtcp.ssrc.dlsr", *(f"rtcp.xr.voipmetrics.{each}" for each in ("burstduration", "gmin"))]
    (row,) = tshark(tmp_path, [rtcp.encode(report)], "rtcp", fields)
    assert list(row.values()) == [str(0x11223344), "65536", "110", "1"]


@given(st.text(max_size=99), st.integers(1, 300), st.integers(0, 63))
def test_text_that_is_too_long_for_its_field_is_cut_at_a_characters_edge(word, times, hops):
    text = word * times
    track = TrackInfo(1, text, tuple(range(hops)))
    sent = Message(Kind.DENY, 1, user=text, reject=Reject(255, text), track_info=track, aliases=(A, text, text))
    (came,) = decode(encode(sent))
    for kept, room in ((came.user, 255), (came.reject.phrase, 253), (came.track_info.participant_type, 252 - 4 * hops)):
        assert text.startswith(kept) and (kept == text or room - 4 < len(kept.encode()) <= room)
    assert came.track_info.references == track.references and came.aliases == sent.aliases[: len(came.aliases)]
