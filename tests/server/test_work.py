"""One member or site that sends all it may, of whatever costs the server most. Work is counted, never timed."""

import pytest
from rig.exchange import OPUS, Exchange
from rig.work import ScriptedSite, lines_run

from ptt_client.config.server import MOST_IN_A_CHANNEL
from ptt_client.server.loss_reports import LossReports
from ptt_client.server.member import VOICE_BURST, VOICE_RATE, WORK_BURST
from ptt_client.server.register import HOST_WORK_BURST, HOST_WORK_RATE
from ptt_client.wire import Stream, rtcp, rtp, session
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message, QueueEntry, QueueInfo, TrackInfo
from ptt_client.wire.session import Answer, Hello, Join, Role

CROWD = 500


class Crowded(Exchange):
    """A channel with a crowd of members that join and then say nothing. What is sent to many is counted."""

    def __init__(self, crowd=CROWD, **settings):
        self.copies = 0
        super().__init__(**settings)
        for number in range(crowd):
            address, nonce = (f"10.0.0.{number % 100}", 1 + number), number.to_bytes(16)
            cookie = session.decode(self.inject(address, session.encode(0, Hello(nonce, "")))[0])[1].cookie
            self.inject(
                address, session.encode(10_000 + number, Join(nonce, cookie, 1, nonce, "", "u:", Role.LISTENER))
            )
            self.run(0.0006)
        assert len(self.all("joined")) == crowd

    def to_all(self, routes):
        joined = super().to_all([route for route in routes if not route.address[0].startswith("10.")])

        def send(datagram):
            self.copies += len(routes)
            joined(datagram)

        return send


def from_guest(kind, ssrc):
    return wire.encode(Message(kind, 1, user="sip:guest", track_info=TrackInfo(1, "", (ssrc,))))


MANY_FIELDS = wire.encode(Message(Kind.TAKEN, 1, queue=tuple(QueueEntry(at, "a", QueueInfo(1, 1)) for at in range(90))))
FLOODS = {
    "merges": lambda site, turn: site.merge(from_guest(Kind.REQUEST, 7), from_guest(Kind.REQUEST, 100 + turn)),
    "many fields": lambda site, turn: site.member.send(Stream.FLOOR, MANY_FIELDS, 0),
    "many messages": lambda site, turn: site.member.send(Stream.FLOOR, wire.encode(Message(Kind.ACK, 1)) * 120, 0),
    "a long queue": lambda site, turn: site.member.send(
        Stream.FLOOR, b"".join(from_guest(Kind.REQUEST, 100 + (4 * turn + at) % 60) for at in range(4)), 0
    ),
}


@pytest.mark.parametrize("flood", FLOODS)
def test_a_site_that_sends_four_times_as_much_gets_little_more_work_done(flood):
    def lines_at(rate):
        exchange = Crowded(queue_size=64)
        site = ScriptedSite(exchange)

        def send_for_a_second():
            for turn in range(rate):
                FLOODS[flood](site, turn)
                site.wait(1 / rate)

        return lines_run(send_for_a_second)

    assert lines_at(400) < 2 * lines_at(100)


def test_a_message_that_only_a_server_sends_is_not_even_read():
    exchange = Exchange()
    alpha = exchange.join("alpha")
    long, short = (session.encode(1, Answer(0, True, ((1, ""),) * count)) for count in (240, 0))
    exchange.inject(alpha.address, short)
    assert lines_run(exchange.inject, alpha.address, long) == lines_run(exchange.inject, alpha.address, short)


@pytest.mark.parametrize("kinds", [(Kind.REQUEST, Kind.RELEASE), (Kind.FLOW_CONTROL,)], ids=["turns", "flow control"])
def test_a_members_flood_is_spread_out_and_its_last_word_counts_and_others_do_not_wait(kinds):
    exchange = Crowded()
    alpha, bravo = exchange.join("alpha"), exchange.join("bravo")
    exchange.copies = 0
    for kind in kinds * 15:
        alpha.send(Stream.FLOOR, wire.encode(Message(kind, alpha.ssrc, flow=0x80)), 0)
    alpha.send(Stream.FLOOR, wire.encode(Message(Kind.QUEUE_POSITION_REQUEST, alpha.ssrc)), 0.03)
    bravo.ask(Kind.QUEUE_POSITION_REQUEST)
    assert exchange.copies <= WORK_BURST + 2 * CROWD
    assert Kind.QUEUE_POSITION_INFO in bravo.kinds and Kind.QUEUE_POSITION_INFO not in alpha.kinds
    exchange.run(2)
    assert Kind.QUEUE_POSITION_INFO in alpha.kinds and alpha.session.up


def test_a_turn_a_second_never_waits_even_in_a_full_channel():
    exchange = Crowded(MOST_IN_A_CHANNEL - 1)
    alpha = exchange.join("alpha")
    for _ in range(5):
        alpha.ask(Kind.REQUEST)
        assert alpha.kinds[-1] is Kind.GRANTED
        alpha.ask(Kind.RELEASE)
        assert alpha.kinds[-1] is Kind.IDLE
        exchange.run(0.94)


def test_to_leave_and_join_again_does_not_cancel_a_debt_or_keep_other_hosts_out():
    exchange = Crowded(2000)
    exchange.copies, began = 0, exchange.now
    for _ in range(20):
        exchange.join("restless", implicit_request=True, wait=0.045).leave()
    assert 3 <= len(exchange.all("left")) <= 12
    allowed = HOST_WORK_BURST + HOST_WORK_RATE * (exchange.now - began)
    assert exchange.copies < 3 * allowed  # a Taken or an Idle is sent three times, and charged once
    assert exchange.join("elsewhere", host="192.0.2.2").session.up
    assert exchange.join("patient", wait=4).session.up


def test_a_member_that_joins_its_own_seat_again_and_again_is_soon_kept_waiting():
    exchange = Crowded(2000)
    alpha = exchange.join("alpha", role=Role.LISTENER)
    for _ in range(40):
        alpha.session.start_afresh(exchange.now)
        exchange.run(0.05)
    assert 3 <= len(alpha.news) <= 8


def test_a_talker_behind_a_site_is_passed_on_no_faster_than_a_member():
    exchange = Exchange()
    alpha, site = exchange.join("alpha"), ScriptedSite(exchange)
    site.member.send(Stream.FLOOR, from_guest(Kind.REQUEST, 7))
    for sequence in range(2100):
        site.member.send(Stream.VOICE, rtp.encode(rtp.Packet(7, sequence, 0, OPUS)), 0)
        site.wait(1 / 700)
    assert len(alpha.voice) == pytest.approx(2 * VOICE_BURST + 3 * VOICE_RATE, abs=5)


def test_a_report_of_loss_costs_the_same_however_many_talkers_have_been_reported_on():
    reports = LossReports()
    costs = [lines_run(reports.worth_passing_on, 0, rtcp.Reception(ssrc, 0.3, 1, 1, 1)) for ssrc in range(500)]
    assert costs[-1] == costs[1]
