"""What roster pages cost a server in work and memory, and that the roster still becomes true. In virtual time."""

import random

import pytest
from rig.exchange import Exchange
from rig.work import ScriptedSite, entries_in, lines_run

from ptt_client.net.served_traffic import MOST_LISTED, ServedTraffic
from ptt_client.net.ssrc_set import LAST_SSRC
from ptt_client.server import site_rosters
from ptt_client.server.roster_pages import RosterPages
from ptt_client.wire import rtcp, session
from ptt_client.wire.session import RosterPage, Welcome

PAGE = 240  # names, which is all that a datagram holds


def page_of(first, count=PAGE, last=None):
    return RosterPage(first, last or first + count - 1, tuple((first + each, "") for each in range(count)))


def list_names(site, pages):
    for number in range(pages):
        site.say(page_of(1000 + number * PAGE))
    site.wait(pages * 0.55)


def replacement(turn):
    """Each lists names that the one before did not, above those of `list_names`."""
    return RosterPage(100_000, LAST_SSRC, page_of(100_000 + turn * PAGE).members)


def listed_by_sites(exchange):
    present = set()
    for event in exchange.events:
        if "via" in event:
            (present.add if event["event"] == "joined" else present.remove)(event["ssrc"])
    return present


def test_a_page_costs_the_same_however_many_names_are_known():
    def cost_with(pages):
        exchange = Exchange()
        site = ScriptedSite(exchange)
        list_names(site, pages)
        site.say(replacement(0))
        site.wait(2)
        cost = lines_run(exchange.inject, site.member.address, session.encode(1, replacement(1)))
        assert len(listed_by_sites(exchange)) == (pages + 1) * PAGE and 100_000 not in listed_by_sites(exchange)
        return cost

    assert cost_with(33) < 1.05 * cost_with(1)


def test_a_flood_of_pages_is_taken_at_the_stated_rate_and_the_last_one_counts():
    exchange = Exchange()
    alpha, site = exchange.join("alpha"), ScriptedSite(exchange)
    exchange.events.clear()
    for turn in range(800):
        site.say(replacement(turn))
        site.wait(1 / 400)
    assert 500 < len(exchange.events) <= 2 * site_rosters.SITE_RATE + 750
    site.wait(6)
    assert set(alpha.roster) == listed_by_sites(exchange) == {ssrc for ssrc, _ in replacement(799).members}


def test_sites_share_the_channels_rate_and_a_quiet_one_is_not_kept_waiting():
    exchange = Exchange()
    *busy, quiet = [ScriptedSite(exchange, f"site{number}", host=f"192.0.2.{number}") for number in range(9)]
    exchange.events.clear()
    for turn in range(20):
        for number, site in enumerate(busy):
            site.say(page_of(100_000 * (number + 1) + turn * PAGE))
            site.probe()
        if turn == 2:
            quiet.say(page_of(7, 1))
        quiet.wait(0.1)
    assert 7 in listed_by_sites(exchange) and len(exchange.events) <= 2 * site_rosters.CHANNEL_RATE + 750


@pytest.mark.parametrize("how", ["an empty page", "a goodbye"])
def test_thousands_of_names_go_a_few_at_a_time_and_leave_nothing_behind(how):
    exchange = Exchange()
    site = ScriptedSite(exchange)
    site.wait(1)
    before = entries_in(exchange.board, apart_from=[exchange])
    list_names(site, 10)
    if how == "a goodbye":
        site.member.leave()
    else:
        site.say(RosterPage(0, LAST_SSRC, ()), 0.03)
    assert 10 * PAGE > len(listed_by_sites(exchange)) >= 10 * PAGE - 500
    exchange.run(7) if how == "a goodbye" else site.wait(7)
    assert not listed_by_sites(exchange) and entries_in(exchange.board, apart_from=[exchange]) <= before + 2


def test_pages_that_are_never_taken_keep_nothing_of_those_who_left():
    pages = RosterPages()
    before = entries_in(pages)
    for ssrc in range(1, 1000):
        pages.add(ssrc, "x")
        pages.remove(ssrc)
    assert entries_in(pages) <= before + 1


def reader():
    traffic = ServedTraffic(None)
    traffic.welcome(Welcome(b"", b"", b"", 0, "ops", 0, False, False))
    known = set()

    def read(page):
        for _, packet in traffic.open(session.encode(1, page))[1]:
            report = rtcp.decode(packet)
            (known.remove if report.leaving else known.add)(report.ssrc)

    return read, known


@pytest.mark.parametrize("seed", range(20))
def test_the_pages_with_news_alone_make_a_listeners_roster_true(seed):
    chance, pages, present, (read, known) = random.Random(seed), RosterPages(), set(), reader()
    for _ in range(30):
        for ssrc in chance.sample(range(1, 60), chance.randrange(12)):
            present ^= {ssrc}
            pages.add(ssrc, "x" * 200) if ssrc in present else pages.remove(ssrc)
        read(pages.take(0))
    while pages.deadline < 1:
        read(pages.take(0))
    assert known == present


def test_news_does_not_slow_a_large_rosters_round():
    pages = RosterPages()
    for ssrc in range(8000):
        pages.add(ssrc, "")
    pages.take(0)
    assert pages.deadline == 1


def test_a_member_reads_a_page_at_its_own_cost_and_is_told_of_nobody_whom_it_cannot_forget():
    read, known = reader()
    read(page_of(1))
    alone = lines_run(read, page_of(1))
    for number in range(50):
        read(page_of(1000 + number * PAGE))
    assert len(known) == MOST_LISTED and lines_run(read, page_of(1)) < 1.05 * alone
    read(RosterPage(0, LAST_SSRC, ()))
    assert not known
