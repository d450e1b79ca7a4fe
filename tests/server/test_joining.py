"""Sessions with a server, in virtual time: who is let in, who is answered, and what survives."""

import itertools
import random

import pytest
from rig.exchange import Exchange
from rig.junk import junk

from ptt_client.config.keys import create_key, read_key
from ptt_client.net.membership import Admitted, Lost
from ptt_client.server.door import HOST_BURST
from ptt_client.wire import session
from ptt_client.wire.floor import Kind
from ptt_client.wire.session import Hello, Refusal, Why
from ptt_client.wire.srtp import GroupKey

STRANGER = ("203.0.113.9", 4000)
OTHER_KEY = GroupKey(bytes(32))


@pytest.fixture(params=["open", "keyed"])
def either(request, key):
    """A server's settings, and the key for it."""
    return ({}, None) if request.param == "open" else ({"key_file": key}, read_key(key))


def test_the_terms_are_the_servers(either):
    settings, key = either
    exchange = Exchange(**settings, members={"alpha": 3}, receive_only=["bravo"], cut_in=True)
    alpha, bravo = exchange.join("alpha", key, ssrc=7), exchange.join("bravo", key, ssrc=7)
    welcomes = [each.news[0].welcome for each in (alpha, bravo)]
    assert [(each.priority, each.receive_only, each.cut_in) for each in welcomes] == [(3, False, True), (0, True, True)]
    assert alpha.ssrc == 7 != bravo.ssrc and alpha.kinds == bravo.kinds == [Kind.IDLE]
    assert alpha.session.round_trip == pytest.approx(0.02)


def test_joining_succeeds_through_heavy_loss_and_lasts(either):
    settings, key = either
    exchange = Exchange(loss=0.3, **settings)
    members = [exchange.join(f"u{number}", key, wait=0) for number in range(8)]
    exchange.run(60)
    assert all(len(member.roster) == 7 for member in members) and not exchange.all("left")
    assert not any(Lost() in member.news for member in members)


def test_a_channel_is_picked_by_name_and_each_has_its_own_key(key, tmp_path):
    second = create_key(tmp_path / "second")
    channels = [{"name": "Ops"}, {"name": "medics", "key_file": tmp_path / "second"}, {"name": "spare"}]
    exchange = Exchange(key_file=key, channel=channels)
    assert exchange.join("a", read_key(key)).news[0].welcome.channel == "Ops"
    assert exchange.join("b", second, channel="MEDICS").news[0].welcome.channel == "medics"
    assert exchange.join("c", read_key(key), channel="medics", wait=3).news == []
    refusal = exchange.join("d", read_key(key), channel="x").news[0]
    assert (refusal.why, refusal.detail) == (Why.UNKNOWN_CHANNEL, "choose from Ops, spare")


@pytest.mark.parametrize("own", [None, OTHER_KEY], ids=["no key", "another key"])
def test_without_the_key_there_is_no_answer_at_all(key, own):
    exchange = Exchange(channel=[{"name": "ops", "key_file": key}, {"name": "lobby"}])
    for channel in ("", "ops") if own else ("ops",):
        exchange.join("stranger", own, channel=channel, wait=3)
    assert exchange.sent == [] and {each["code"] for each in exchange.events} == {"other_key" if own else "no_key"}


def test_a_server_with_no_key_says_so_to_one_who_has():
    assert Exchange().join("a", OTHER_KEY).news[0] == Refusal(b"", Why.NO_KEY_HERE)


def test_a_full_server_says_so_and_lets_in_when_there_is_room():
    exchange = Exchange(most_members=2, most_from_one_host=1)
    first = exchange.join("a")
    assert exchange.join("b").news[0].why == Why.TOO_MANY_FROM_HOST
    exchange.members.pop()
    exchange.join("b", host="192.0.2.2")
    waiting = exchange.join("c", host="192.0.2.3")
    assert waiting.news[0].why == Why.FULL
    first.leave()
    exchange.run(2)
    assert waiting.session.up


def test_another_version_is_told_which_is_spoken():
    refusal = Exchange().join("a", version=2).news[0]
    assert (refusal.why, refusal.detail) == (Why.VERSION, "1")


def recorded_call(exchange, key):
    alpha, _ = exchange.join("alpha", key), exchange.join("bravo", key)
    alpha.ask(Kind.REQUEST)
    alpha.speak(3)
    return alpha, [datagram for address, datagram in exchange.came if address == alpha.address]


def test_an_unproven_address_gets_no_more_than_it_sent_and_leaves_no_trace(either):
    settings, key = either
    exchange = Exchange(**settings)
    _, recorded = recorded_call(exchange, key)
    short_hello = session.encode(1, Hello(bytes(16), ""))[:36]
    short_hello = short_hello[:2] + (8).to_bytes(2) + short_hello[4:]
    noise = [datagram for _, datagram in itertools.islice(junk(random.Random(1)), 500)]
    joined = len(exchange.all("joined"))
    for datagram in [*recorded, *(each for _, each in list(exchange.sent)), short_hello, *noise]:
        assert sum(map(len, exchange.inject(STRANGER, datagram))) <= len(datagram)
    exchange.sent.clear()
    exchange.run(5)
    assert len(exchange.all("joined")) == joined and STRANGER not in dict(exchange.sent)


def test_a_stranger_that_floods_is_shunned():
    exchange = Exchange()
    for _ in range(1100):
        exchange.inject(STRANGER, b"x")
    assert set(exchange.shunned) == {STRANGER} and exchange.join("a").session.up


def test_a_flood_of_hellos_is_answered_at_a_bounded_rate_and_others_still_join():
    exchange, hello = Exchange(), session.encode(1, Hello(bytes(16), ""))
    answers = sum(len(exchange.inject((STRANGER[0], port), hello)) for port in range(1, 5000))
    assert answers == HOST_BURST and exchange.join("a").session.up


@pytest.mark.parametrize("later", [0, 30], ids=["at once", "later"])
def test_a_recorded_join_cannot_be_replayed(either, later):
    settings, key = either
    exchange = Exchange(**settings)
    alpha, recorded = recorded_call(exchange, key)
    alpha.leave()
    exchange.run(later)
    for restart in (False, True):
        if restart:
            exchange.members.clear()
            exchange.restart()
        exchange.events.clear()
        for datagram in recorded:
            exchange.inject(alpha.address, datagram)
        assert not exchange.all("joined") and not exchange.all("talker")


def test_what_one_session_sent_is_nothing_in_the_next(key):
    exchange = Exchange(key_file=key)
    alpha, recorded = recorded_call(exchange, read_key(key))
    exchange.restart()
    exchange.run(3)
    exchange.events.clear()
    for datagram in recorded:
        exchange.inject(alpha.address, datagram)
    assert alpha.session.up and exchange.events == []


def test_nothing_can_be_read_from_a_keyed_session(key):
    exchange = Exchange(key_file=key, channel=[{"name": "secret-channel"}])
    recorded_call(exchange, read_key(key))
    traffic = b"".join(datagram for _, datagram in exchange.came + exchange.sent)
    assert not any(word in traffic for word in (b"alpha", b"secret", b"MCPT", bytes.fromhex("78 0b e4 c1")))


@pytest.mark.parametrize("away", [0, 1, 10, 100])
def test_everyone_is_back_within_three_seconds_of_a_restart(either, away):
    settings, key = either
    exchange = Exchange(**settings)
    members = [exchange.join(f"u{number}", key) for number in range(5)]
    exchange.board = None
    exchange.run(away)
    assert all(member.session.up == (away < 3) for member in members)
    exchange.restart()
    exchange.run(2)
    assert all(isinstance(each.news[-1], Admitted) and not each.news[-1].resumed for each in members)
    assert len(exchange.all("joined")) == 10


def test_a_member_whose_address_changes_keeps_the_floor_or_its_place(either):
    settings, key = either
    exchange = Exchange(**settings)
    alpha, bravo, charlie = (exchange.join(name, key) for name in "abc")
    for member in (alpha, bravo, charlie):
        member.ask(Kind.REQUEST)
    alpha.address, bravo.address = ("198.51.100.1", 1), ("198.51.100.2", 2)
    alpha.speak(100)
    assert len(charlie.voice) >= (100 if key else 96) and len(exchange.all("moved")) == 2
    assert alpha.news[-1].resumed and bravo.news[-1].resumed and not exchange.all("left")
    alpha.ask(Kind.RELEASE)
    assert bravo.kinds[-1] is Kind.GRANTED


def test_a_seat_cannot_be_taken_with_only_its_ssrc():
    exchange = Exchange()
    alpha, _ = recorded_call(exchange, None)
    thief = exchange.join("alpha", host="203.0.113.9", ssrc=alpha.ssrc)
    assert thief.ssrc != alpha.ssrc and not exchange.all("moved")


def test_a_member_that_vanishes_leaves_the_queue_and_the_roster():
    exchange = Exchange()
    alpha, bravo, charlie = (exchange.join(name) for name in "abc")
    for member in (alpha, bravo, charlie):
        member.ask(Kind.REQUEST)
    bravo.vanish()
    alpha.speak(9, gap=1)
    charlie.ask(Kind.QUEUE_POSITION_REQUEST)
    assert charlie.messages[-1].queue_info.position == 1 and list(charlie.roster) == [alpha.ssrc]
    assert [(each["ssrc"], each["reason"]) for each in exchange.all("left")] == [(bravo.ssrc, "silent")]


def test_a_server_that_stops_says_goodbye():
    exchange = Exchange()
    alpha, _ = recorded_call(exchange, None)
    exchange.board.close(exchange.now)
    exchange.board = None
    exchange.run(0.05)
    assert alpha.kinds[-1] is Kind.REVOKE and alpha.news[-1] == Lost()


def test_a_client_that_restarts_on_the_same_port_replaces_itself():
    exchange = Exchange()
    exchange.join("a").vanish()
    assert exchange.join("a").session.up and [each["reason"] for each in exchange.all("left")] == ["replaced"]


@pytest.mark.parametrize("change", [{"user": ""}, {"user": "x" * 256}, {"role": 9}, {"urgency": 99, "priority": 999}])
def test_a_join_with_impossible_terms_does_no_harm(change):
    exchange = Exchange()
    exchange.join("a")
    odd = exchange.join("b", implicit_request=True, **change)
    assert odd.session.up == ("urgency" in change)
    assert exchange.join("c").session.up


def test_with_no_channel_named_the_first_under_the_members_key_is_joined(key, tmp_path):
    other = tmp_path / "other.key"
    create_key(other)
    exchange = Exchange(key_file=key, channel=[{"name": "ops"}, {"name": "medics", "key_file": str(other)}])
    assert exchange.join("alpha", read_key(str(other))).news[0].welcome.channel == "medics"
