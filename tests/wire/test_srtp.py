import pylibsrtp
import pytest

from ptt_client.wire import Malformed, Stream, floor, rtp, srtp
from ptt_client.wire.srtp import Foreign, GroupKey, Guard, KeyedGuard

KEY = GroupKey(bytes(range(32)))
VOICE, REPORTS, FLOOR = Stream
REQUEST = floor.encode(floor.Message(floor.Kind.REQUEST, 7, user="sip:secret@ptt.invalid"))


def guard(key=KEY, context="ops"):
    return KeyedGuard(key, context)


def voice(sequence, ssrc=7):
    return rtp.encode(rtp.Packet(ssrc, sequence % 65536, 0, b"\x78the words"))


def refused(receiver, stream, packet):
    try:
        receiver.unprotect(stream, packet)
    except Malformed:
        return True
    return False


@pytest.mark.parametrize(("stream", "plain"), [(VOICE, voice(1)), (FLOOR, REQUEST), (REPORTS, REQUEST)])
def test_it_is_secret_and_every_bit_is_checked(stream, plain):
    packet = guard().protect(stream, plain)
    assert b"secret" not in packet and b"words" not in packet
    receiver = guard()
    for bit in range(8 * len(packet)):
        assert refused(receiver, stream, (int.from_bytes(packet) ^ 1 << bit).to_bytes(len(packet)))
    assert receiver.unprotect(stream, packet) == plain


def test_it_is_plain_gcm_srtp_with_a_trailing_mki_as_the_docs_derive_it():
    packet = guard().protect(VOICE, voice(1))
    master = KEY.derive(b"master", b"ops\0\0" + packet[-16:])[:28]
    policy = pylibsrtp.Policy(
        master, pylibsrtp.Policy.SSRC_ANY_INBOUND, 0, pylibsrtp.Policy.SRTP_PROFILE_AEAD_AES_128_GCM
    )
    assert pylibsrtp.Session(policy).unprotect(packet[:-16]) == voice(1)


def test_senders_with_one_ssrc_and_sequence_number_never_share_a_key_stream():
    assert len({guard().protect(VOICE, voice(1))[12:22] for _ in range(200)}) == 200


def test_a_late_joiner_reads_the_first_packet_it_gets_however_often_the_sequence_has_wrapped():
    sender, steady = guard(), guard()
    for sequence in range(65000, 65000 + 70_000):
        packet = sender.protect(VOICE, voice(sequence))
        assert steady.unprotect(VOICE, packet) == voice(sequence)
        if sequence % 997 == 0 or sequence % 16384 in (0, 1, 16383):
            assert guard().unprotect(VOICE, packet) == voice(sequence)


@pytest.mark.parametrize("stream", [VOICE, FLOOR])
def test_a_restarted_sender_is_heard_at_once_and_a_replay_is_not(stream):
    def run():
        sender = guard()
        return [sender.protect(stream, voice(n) if stream is VOICE else REQUEST) for n in range(300)]

    receiver, before, after = guard(), run(), run()
    assert not any(refused(receiver, stream, packet) for packet in before + after)
    assert all(refused(receiver, stream, packet) for packet in before + after)


def test_a_replay_is_refused_even_after_its_session_was_dropped():
    receiver, sender = guard(), guard()
    old = sender.protect(FLOOR, REQUEST)
    receiver.unprotect(FLOOR, old)
    for _ in range(srtp.MOST_SESSIONS + 1):
        receiver.unprotect(FLOOR, guard().protect(FLOOR, REQUEST))
    assert len(receiver._inbound) == srtp.MOST_SESSIONS
    assert refused(receiver, FLOOR, old)
    assert receiver.unprotect(FLOOR, sender.protect(FLOOR, REQUEST)) == REQUEST


def test_packets_cannot_be_moved_to_another_channel_or_port_or_sent_back():
    sender = guard()
    packet = sender.protect(FLOOR, REQUEST)
    assert refused(guard(context="safety"), FLOOR, packet)
    assert refused(guard(), REPORTS, packet)
    assert refused(sender, FLOOR, packet)


def test_reordering_is_no_replay():
    sender, receiver = guard(), guard()
    packets = [sender.protect(VOICE, voice(n)) for n in range(20)]
    assert not any(refused(receiver, VOICE, packet) for packet in reversed(packets))


@pytest.mark.parametrize(
    ("sender", "receiver", "keyed"),
    [(guard(GroupKey(bytes(32))), guard(), True), (Guard(), guard(), False), (guard(), Guard(), True)],
)
def test_other_groups_are_told_apart(sender, receiver, keyed):
    with pytest.raises(Foreign) as caught:
        receiver.unprotect(VOICE, sender.protect(VOICE, voice(1)))
    assert caught.value.keyed is keyed


def test_a_key_does_not_show_itself():
    assert repr(KEY) == "GroupKey()"
    assert KEY.fingerprint.replace("-", "") not in KEY.secret.hex()


def test_a_sequence_number_that_comes_round_unseen_gets_a_new_identifier():
    sender = guard()
    assert sender.protect(VOICE, voice(5))[-16:] != sender.protect(VOICE, voice(5 + 65536))[-16:]


def test_voice_that_is_passed_on_keeps_one_identifier_a_talker_and_never_repeats_a_nonce():
    key = GroupKey(bytes(32))
    sender, receiver = KeyedGuard(key, "here"), KeyedGuard(key, "here")
    order = [(ssrc, sequence) for sequence in (5, 7, 6, 8) for ssrc in (1, 2)] + [(1, 7), (2, 300), (2, 9)]
    packets = [rtp.encode(rtp.Packet(ssrc, sequence, 0, b"voice")) for ssrc, sequence in order]
    sealed = [sender.protect(Stream.VOICE, packet) for packet in packets]
    assert [receiver.unprotect(Stream.VOICE, each) for each in sealed] == packets
    assert len({each[-16:] for each in sealed[:8]}) == 2
    assert len({(each[-16:], sequence) for each, (_, sequence) in zip(sealed, order, strict=True)}) == len(order)
