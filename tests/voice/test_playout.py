"""The playout buffer with real Opus, in virtual time, on a speaker that takes 10 ms at a time."""

import math
import random

import dpkt
import numpy as np
import opuslib_next
import pytest
from rig import SHARED, needs_shared
from rig.listening import TEN, Heard, spoken
from rig.sound import heard, words

from ptt_client.voice.arrivals import link_quality
from ptt_client.voice.jitter import Jitter
from ptt_client.voice.opus import Decoder
from ptt_client.voice.packetizer import Packetizer
from ptt_client.voice.pcm import FRAME, RATE, from_floats
from ptt_client.voice.resampling import frames_of
from ptt_client.wire import rtp


def test_on_a_cable_it_adds_almost_nothing_and_cuts_neither_end():
    result = Heard(spoken())
    assert heard(result.pcm) == [(number, pytest.approx(0.2, abs=0.011)) for number in TEN]
    assert result.final_wait <= 0.015
    assert (result.playout.late, result.playout.arrivals.lost) == (0, 0)


def test_the_speech_held_during_the_request_is_won_back_mostly_from_pauses():
    result = Heard([(max(at, 0.14), packet) for at, packet in spoken()])
    first, *later = heard(result.pcm)
    assert first[1] >= 0.17 and later == [(number, pytest.approx(0.2, abs=0.011)) for number in TEN[1:]]
    assert result.waits[6] >= 0.08 and result.final_wait <= 0.015


def test_pauses_are_found_in_a_noisy_room():
    noise = np.random.default_rng(1).normal(0, 0.01, len(words(TEN))).astype(np.float32)
    sender = Packetizer(40, 400, 0)
    frames = frames_of([from_floats(words(TEN) + noise)], RATE)
    result = Heard([(max(0.02 * at, 0.12), sender.packet(0, 1, frame)) for at, frame in enumerate(frames)])
    assert (result.words, result.final_wait <= 0.015) == (TEN, True)


def batched(sent, period=0.2048):
    return [(math.ceil(at / period) * period, packet) for at, packet in sent]


def test_a_cable_is_a_good_link_and_an_access_point_that_batches_a_fair_one():
    cable, access_point = Jitter(), Jitter()
    Heard(spoken(), cable)
    Heard(batched(spoken()), access_point)
    assert (link_quality(0, cable.allowance), link_quality(0, access_point.allowance)) == ("good", "fair")


def test_it_grows_for_an_access_point_remembers_and_shrinks_again():
    jitter = Jitter()
    Heard(batched(spoken()), jitter)
    assert 0.17 < jitter.allowance < 0.21
    second = Heard(batched([(at + 7.19, packet) for at, packet in spoken()]), jitter)
    assert (second.words, second.playout.late) == (TEN, 0)
    assert Heard([(at + 20, packet) for at, packet in spoken(TEN * 3)], jitter).final_wait <= 0.015


def test_one_stall_loses_no_word_and_leaves_no_delay():
    result = Heard([(max(at, 2.4) if at > 2.1 else at, packet) for at, packet in spoken(range(20))])
    assert (result.words, result.final_wait <= 0.015) == (list(range(20)), True)


@pytest.mark.parametrize("stall", [0.015, 0.04, 0.2])
@pytest.mark.parametrize("first_late", [1, 2, 5, 21, 22])
def test_a_frame_that_is_only_late_does_not_spoil_those_after_it(first_late, stall):
    sent = spoken([4, 5, 6])
    result = Heard([(at + stall * (number >= first_late), packet) for number, (at, packet) in enumerate(sent)])
    blocks = result.pcm.reshape(-1, 480).std(axis=1) / 32768
    assert result.playout.late == 1 and result.words == [4, 5, 6]
    assert np.count_nonzero(blocks > 0.19) >= 3 * 17  # at their full level


def test_a_decoder_can_go_back_on_its_guesses():
    frames, steady, stalled = [packet.opus for _, packet in spoken([1])], Decoder(), Decoder()
    for frame in frames:
        stalled.conceal(480)
        stalled.conceal(960)
        stalled.forget_guesses()
        assert np.array_equal(stalled.decode(frame), steady.decode(frame))


def test_a_talker_that_stalls_and_goes_on_late_leaves_no_delay():
    result = Heard([(at + 1.3 if at > 2.1 else at, packet) for at, packet in spoken(range(14))])
    assert (result.words, max(result.waits[160:-2]) <= 0.025) == (list(range(14)), True)


def test_reordered_and_duplicated_packets_play_once_in_order():
    chance, jitter = random.Random(1), Jitter()
    for start in (0, 10):
        sent = spoken()
        result = Heard([(start + at + chance.uniform(0, 0.06), packet) for at, packet in sent * 2], jitter)
    assert heard(result.pcm)[1:] == [(number, pytest.approx(0.2, abs=0.011)) for number in TEN[1:]]
    assert (result.playout.arrivals.packets, result.playout.arrivals.lost) == (len(sent), 0)


def test_a_lost_frame_is_concealed_and_adds_no_delay():
    result = Heard([each for at, each in enumerate(spoken()) if at % 20 != 5])
    assert (result.words, result.playout.arrivals.lost, result.playout.recovered) == (TEN, 10, 0)
    assert max(result.waits[:-1]) <= 0.015  # the last packet is the tail, which comes early


def test_redundant_copies_make_good_every_loss_the_first_and_last_frames_too():
    sent = spoken(copies=3)
    result = Heard([each for at, each in enumerate(sent) if at % 4 == 3 or at == len(sent) - 1])
    assert result.playout.recovered == result.playout.arrivals.lost > 100
    assert np.array_equal(result.playout.tape.pcm(), Heard(sent).playout.tape.pcm())
    assert result.words == TEN


@pytest.mark.parametrize("ppm", [200, -200])
@pytest.mark.parametrize("whose", ["talker", "speaker"])
@pytest.mark.slow
def test_clock_drift_is_absorbed(ppm, whose):
    loop = [packet for _, packet in spoken([1, 2, 3])[:40]]
    stretch, rate = (1 + ppm / 1e6, RATE) if whose == "talker" else (1, RATE * (1 + ppm / 1e6))
    packets = [(0.02 * n * stretch, rtp.Packet(1, n, n * FRAME, loop[n % 40].opus)) for n in range(12_000)]
    result = Heard(packets, speaker_rate=rate)  # four minutes drift by 48 ms
    assert result.playout.late == 0 and max(result.waits) < 0.02
    assert result.words == [1, 2] * 300


def test_sequence_numbers_and_timestamps_wrap():
    packets = [
        (at, packet._replace(sequence=(n - 30) % 2**16, timestamp=(n - 50) * FRAME % 2**32))
        for n, (at, packet) in enumerate(spoken())
    ]
    result = Heard(packets)
    assert (result.words, result.playout.arrivals.lost) == (TEN, 0)


def test_a_sender_that_restarts_its_numbers_is_followed():
    first, second = spoken([1, 2]), spoken([3, 4])
    second = [
        (at + 0.8, each._replace(sequence=(first[0][1].sequence + 30_000 + n) % 2**16))
        for n, (at, each) in enumerate(second)
    ]
    assert Heard(first + second).words == [1, 2, 3, 4]


def foreign(milliseconds, samples, skip=lambda frame: False):
    encoder, size = opuslib_next.Encoder(RATE, 1, "voip"), milliseconds * 48
    pcm = from_floats(np.concatenate((samples, np.zeros(2 * size, np.float32))))
    frames = [(start, pcm[start : start + size]) for start in range(0, len(pcm) - size, size)]
    kept = [(start, encoder.encode(frame.tobytes(), size)) for start, frame in frames if not skip(start)]
    return [((start + size) / RATE, rtp.Packet(1, n, start, data)) for n, (start, data) in enumerate(kept)]


@pytest.mark.parametrize("milliseconds", [10, 20, 40, 60])
def test_other_frame_sizes(milliseconds):
    result = Heard(foreign(milliseconds, words(TEN)))
    assert (result.words, result.playout.late) == (TEN, 0)


@pytest.mark.parametrize("wobble", [3, 400])
def test_timestamps_that_wobble_lose_no_frame_and_add_no_gap(wobble):
    chance, sent = random.Random(1), foreign(20, words(TEN))
    stamped = [(at, each._replace(timestamp=each.timestamp + chance.randint(0, wobble))) for at, each in sent]
    for packets in (sent, stamped):
        del packets[45]
        packets[60] = (packets[60][0] + 0.03, packets[60][1])
    played = [Heard(packets, Jitter(0.04)).playout.tape.pcm() for packets in (sent, stamped)]
    assert np.array_equal(*played)


@needs_shared
def test_ffmpegs_live_microphone_plays_as_its_packets_do_in_order():
    with (SHARED / "inputs/ffmpeg-live-microphone.pcap").open("rb") as file:
        datagrams = [(at, dpkt.ethernet.Ethernet(frame).data.data) for at, frame in dpkt.pcap.Reader(file)]
    sent = [(at - datagrams[0][0], rtp.decode(udp.data)) for at, udp in datagrams if udp.dport % 2 == 0]
    decoder = Decoder()
    in_order = np.concatenate([decoder.decode(packet.opus) for _, packet in sent])
    assert np.array_equal(Heard(sent).playout.tape.pcm(), in_order)


def test_a_dtx_gap_is_silence_of_the_right_length_and_no_loss():
    result = Heard(foreign(20, words([1, 2], pause=1.0), skip=lambda start: 0.3 < start / RATE < 1.15))
    loud = np.flatnonzero(np.abs(result.pcm) > 5000)
    assert (result.words, result.playout.arrivals.lost) == ([1, 2], 0)
    assert (loud[-1] - loud[0]) / RATE == pytest.approx(1.4, abs=0.03)


def test_a_sender_faster_than_the_clock_cannot_grow_the_backlog():
    packet = spoken([1])[3][1]
    result = Heard([(n / 5000, packet._replace(sequence=n, timestamp=n * FRAME)) for n in range(3000)])
    assert max(result.waits) < 3.5
