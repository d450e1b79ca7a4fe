"""What a server passes on, and to whom, in virtual time."""

import itertools
import random

import pytest
from rig.exchange import OPUS, Exchange
from rig.junk import junk

from ptt_client.config.keys import read_key
from ptt_client.errors import UsageError
from ptt_client.wire import Stream, rtcp, rtp
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message, Reject
from ptt_client.wire.session import Role

CONSOLE = {"user": "console", "address": "192.0.2.50", "port": 6000}


def test_voice_is_passed_on_only_from_the_talker_and_is_encrypted_once_for_all(key):
    exchange = Exchange(key_file=key, channel=[{"name": "one"}, {"name": "two"}])
    alpha, bravo, charlie = (exchange.join(name, read_key(key)) for name in "abc")
    elsewhere = exchange.join("d", read_key(key), channel="two")
    alpha.speak()
    alpha.ask(Kind.REQUEST)
    bravo.speak()
    bravo.speak(ssrc=alpha.ssrc)
    alpha.speak(ssrc=bravo.ssrc)
    exchange.sent.clear()
    alpha.speak(gap=0.025)
    assert exchange.sent == [(each.address, exchange.sent[0][1]) for each in (bravo, charlie)]
    assert [len(each.voice) for each in (alpha, bravo, charlie, elsewhere)] == [0, 1, 1, 0]


def test_the_roster_has_everyone_but_those_who_only_listen_and_hides_an_anonymous_name():
    exchange = Exchange()
    alpha, bravo = exchange.join("alpha"), exchange.join("bravo", anonymous=True)
    listener = exchange.join("recorder", role=Role.LISTENER)
    assert alpha.roster == {bravo.ssrc: None}
    assert listener.roster == {alpha.ssrc: "sip:alpha@ptt.invalid", bravo.ssrc: None}
    listener.ask(Kind.REQUEST)
    bravo.leave()
    exchange.run(0.2)
    assert alpha.roster == {} and listener.messages[-1].reject == Reject(5)


@pytest.mark.slow
def test_the_traffic_for_rosters_and_reports_grows_with_the_group_and_not_its_square():
    exchange, count = Exchange(), 150
    talker, *listeners = [exchange.join(f"user{number}", wait=0.002) for number in range(count)]
    exchange.run(6)
    assert all(len(member.roster) == count - 1 for member in exchange.members)
    exchange.sent.clear()
    for member in listeners:
        report = rtcp.Report(member.ssrc, "x", (rtcp.Reception(talker.ssrc, 0.05, 1, 1, 1),))
        member.send(Stream.REPORTS, rtcp.encode(report), 3 / count)
    one_page_and_a_pong = 1200  # bytes a second, whatever the count
    assert sum(len(datagram) for _, datagram in exchange.sent) < 3 * count * one_page_and_a_pong


def test_the_worst_loss_reaches_the_talker_however_many_report():
    exchange = Exchange()
    talker, *listeners = [exchange.join(f"u{number}", wait=0) for number in range(60)]
    exchange.run(0.2)
    for member in listeners:
        loss = 0.25 if member is listeners[-1] else 0.02
        report = rtcp.Report(member.ssrc, None, (rtcp.Reception(talker.ssrc, loss, 1, 1, 1),))
        member.send(Stream.REPORTS, rtcp.encode(report), 0)
    exchange.run(0.1)
    assert len(talker.reports) < 25 and talker.reports[-1].receptions[0][:2] == (talker.ssrc, 0.25)
    assert not any(member.reports for member in listeners)


def test_a_fixed_member_gets_plain_packets_and_may_use_its_own_ssrc():
    exchange = Exchange(fixed=[CONSOLE | {"floor_port": 6002}])
    voice_at, floor_at = ("192.0.2.50", 6000), ("192.0.2.50", 6002)
    alpha = exchange.join("alpha")
    assert list(alpha.roster.values()) == ["sip:console@ptt.invalid"]
    alpha.ask(Kind.REQUEST)
    alpha.speak(copies=[rtp.Frame(960, OPUS)])
    exchange.inject(floor_at, wire.encode(Message(Kind.REQUEST, 77)))
    alpha.ask(Kind.RELEASE)
    exchange.inject(voice_at, rtp.encode(rtp.Packet(78, 5, 6, OPUS)))
    exchange.inject(("192.0.2.50", 6001), rtp.encode(rtp.Packet(78, 6, 7, OPUS)))
    exchange.run(60)
    assert [rtp.decode(each) for to, each in exchange.sent if to == voice_at] == [rtp.Packet(alpha.ssrc, 1, 960, OPUS)]
    told = [wire.decode(each)[0] for to, each in exchange.sent if to == floor_at]
    assert [each.kind for each in told[:5]] == [
        Kind.IDLE,
        Kind.TAKEN,
        Kind.QUEUE_POSITION_INFO,
        Kind.GRANTED,
        Kind.IDLE,
    ]
    assert not any(each.ack_required or each.queue for each in told) and not exchange.all("left")
    assert alpha.voice == [rtp.Packet(told[3].subject, 5, 6, OPUS)] and told[3].subject in alpha.roster


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"fixed": [CONSOLE, CONSOLE | {"user": "other"}]}, "entry 2: another fixed member has this address"),
        ({"fixed": [CONSOLE | {"channel": "defualt"}]}, "did you mean 'default'"),
        ({"fixed": [CONSOLE], "key_file": True}, "has a key"),
    ],
)
def test_a_fixed_member_that_cannot_work_is_refused(settings, complaint, key):
    with pytest.raises(UsageError, match=complaint):
        Exchange(**settings | ({"key_file": key} if "key_file" in settings else {}))


def test_with_recovery_off_a_member_that_ignores_every_revoke_is_dropped():
    exchange = Exchange(recovery=False, c8=2)
    alpha, bravo = exchange.join("a"), exchange.join("b")
    alpha.ask(Kind.REQUEST)
    bravo.speak(3, gap=1)
    assert [each["reason"] for each in exchange.all("left")] == ["disobedient"] and bravo.session.up


def test_a_talker_that_sends_too_much_is_revoked_and_then_shunned():
    exchange = Exchange()
    alpha, bravo = exchange.join("a"), exchange.join("b")
    alpha.ask(Kind.REQUEST)
    alpha.speak(2000, gap=0.0002)
    assert len(bravo.voice) < 500 and alpha.address in exchange.shunned
    assert next(each for each in alpha.messages if each.kind is Kind.REVOKE).reject == Reject(6)


def test_a_member_that_sends_junk_costs_the_others_no_word(key):
    exchange = Exchange(key_file=key)
    alpha, bravo, hostile = (exchange.join(name, read_key(key)) for name in "abc")
    alpha.ask(Kind.REQUEST, indicator=0x1000)
    noise = junk(random.Random(2))
    for _ in range(100):
        alpha.speak(gap=0.01)
        for stream, data in itertools.islice(noise, 5):
            exchange.inject(hostile.address, data)
            if stream is not Stream.VOICE and data[1:2] in (b"\xc9", b"\xcc"):
                hostile.send(stream, data, 0.005)
    exchange.run(0.1)
    assert (
        len(bravo.voice) == 100
        and Kind.REVOKE not in alpha.kinds
        and {each["code"] for each in exchange.all("warning")} <= {"no_key", "other_key"}
    )


def test_a_fault_of_our_own_is_deny_2_and_the_server_goes_on(monkeypatch):
    exchange = Exchange()
    alpha, _ = exchange.join("a"), exchange.join("b")
    with monkeypatch.context() as patched:
        patched.setattr("ptt_client.floor.on_network.server.policy.request_in", lambda *_: 1 / 0)
        alpha.ask(Kind.REQUEST)
    assert alpha.messages[-1].reject == Reject(2) and exchange.all("warning")[0]["code"] == "internal"
    alpha.ask(Kind.REQUEST)
    assert alpha.kinds[-1] is Kind.GRANTED


def test_a_monitor_is_shown_each_request_and_answer_once():
    exchange = Exchange()
    alpha, bravo, monitor = exchange.join("a"), exchange.join("b"), exchange.join("m", role=Role.MONITOR)
    for member in (alpha, alpha, bravo, bravo):
        member.ask(Kind.REQUEST)
    assert [(each.kind.name, each.user) for each in monitor.messages if each.user] == [
        ("REQUEST", "sip:a@ptt.invalid"),
        ("GRANTED", "sip:a@ptt.invalid"),
        ("REQUEST", "sip:b@ptt.invalid"),
        ("QUEUE_POSITION_INFO", "sip:b@ptt.invalid"),
    ]


def test_the_log_has_each_members_turn():
    exchange = Exchange(queue_size=1)
    alpha, bravo, charlie = (exchange.join(name) for name in "abc")
    for member in (alpha, bravo, charlie, charlie):
        member.ask(Kind.REQUEST)
    alpha.speak(5)
    alpha.speak(sequence=8)
    charlie.ask(Kind.REQUEST, indicator=0x1000)
    alpha.ask(Kind.RELEASE)

    def log_of(name):
        own = [each for each in exchange.events if each.get("by") == f"sip:{name}@ptt.invalid"]
        return [next(value for key, value in each.items() if key != "event") for each in own]

    assert log_of("a") == ["press", "pending_request", "has_permission", "has_no_permission", "preempted"]
    assert log_of("b") == ["press", "pending_request", "queued", 1]
    assert log_of("c") == [
        *("press", "pending_request", "has_no_permission", 7),
        *("emergency", "pending_request", "queued", 1, "has_permission"),
    ]
    assert [(each["packets"], each["lost"]) for each in exchange.all("burst")] == [(6, 2)]


def test_junk_in_a_talkers_name_does_not_count_against_it(key):
    exchange = Exchange(key_file=key)
    alpha, bravo = (exchange.join(name, read_key(key)) for name in "ab")
    alpha.ask(Kind.REQUEST)
    for _ in range(450):
        exchange.inject(alpha.address, rtp.encode(rtp.Packet(alpha.ssrc, 1, 1, OPUS)))
    alpha.speak(2)
    assert Kind.REVOKE not in alpha.kinds and len(bravo.voice) == 2


def test_a_recording_of_a_talker_is_not_passed_on_when_it_has_joined_again(key):
    exchange = Exchange(key_file=key, talk_alone=True)
    alpha = exchange.join("alpha", read_key(key))
    alpha.ask(Kind.REQUEST)
    alpha.speak(5)
    recorded = [datagram for _, datagram in exchange.came if datagram[1] & 0x7F == 111]
    alpha.leave()
    again, bravo = exchange.join("alpha", read_key(key), ssrc=alpha.ssrc), exchange.join("bravo", read_key(key))
    again.ask(Kind.REQUEST)
    for datagram in recorded:
        exchange.inject(("203.0.113.9", 9), datagram)
    again.speak(2)
    assert (len(recorded), again.ssrc, len(bravo.voice)) == (5, alpha.ssrc, 2)


def test_the_very_next_packet_follows_a_change_of_the_floor_or_its_members():
    exchange = Exchange()
    alpha, bravo, charlie = (exchange.join(name) for name in "abc")
    alpha.ask(Kind.REQUEST)
    alpha.speak(2, gap=0.001)
    charlie.leave()
    alpha.speak(gap=0.001)
    alpha.ask(Kind.RELEASE)
    alpha.speak(gap=0.03)
    assert (len(bravo.voice), sum(to == charlie.address and each[1] == rtp.OPUS for to, each in exchange.sent)) == (
        3,
        2,
    )
