"""Servers joined by --upstream."""

import pytest
from rig import commands, until
from rig.processes import uri
from rig.sound import words_file, words_in

from ptt_client.config.keys import create_key


def test_a_keyed_chain_shares_one_floor_splits_and_merges(host, key, tmp_path):
    create_key(own_key := tmp_path / "west.key")
    base, east, west = host("base"), host("east"), host("west", nat=True)
    top = base.server("--key-file", key, "--site", "base", "--log", tmp_path / "base.log")
    middle = east.server("--key-file", key, "--site", "east", "--upstream", "base")
    bottom = west.server("--key-file", own_key, "--site", "west", "--upstream", "east", "--server-key-file", key)
    control = base.bot("control", "--server", "localhost", "--key-file", key, "--output", tmp_path / "base.wav")
    alpha, bravo = (
        west.bot(name, "--server", "localhost", "--key-file", own_key, "--output", tmp_path / f"{name}.wav")
        for name in ("alpha", "bravo")
    )
    control.expect("joined", user=uri("bravo"))
    until(lambda: alpha.all("joined", user=uri("control")))

    alpha.do(f"say {words_file(tmp_path / 'first.wav', [1, 2, 3])}")
    control.expect("talker", user=uri("alpha"))
    control.do(f"say {words_file(tmp_path / 'second.wav', [4, 5])}").expect("queued", position=1)
    bravo.expect("burst", user=uri("control"), lost=0)

    alpha.do("press").state("has_permission")
    bravo.do("press").expect("queued")
    base.host.drop(lambda datagram: datagram.source[0] == east.host.address)
    middle.expect("upstream", up=False, site="east")
    alpha.do("release")
    bravo.state("has_permission")
    top.expect("site", site="east", up=False)
    control.expect("left", user=uri("bravo"))

    base.host.drop()
    middle.expect("upstream", up=True, patience=5)
    control.expect("talker", user=uri("bravo"))
    control.do("emergency on", "press").state("has_permission")
    bravo.expect("revoked", reason="preempted")
    assert not alpha.all("revoked") and [each["up"] for each in bottom.all("upstream")] == [True]
    assert [each.finish() for each in (control, alpha, bravo)] == [0, 0, 0]
    assert (words_in(tmp_path / "base.wav"), words_in(tmp_path / "bravo.wav")) == ([1, 2, 3], [1, 2, 3, 4, 5])
    commands.run("report", tmp_path / "base.log", "-o", tmp_path / "page.html", "--csv", tmp_path / "turns.csv")
    rows = [row.split(",") for row in (tmp_path / "turns.csv").read_text().splitlines()[1:]]
    assert {(row[1], row[12]) for row in rows} == {("alpha", "east"), ("bravo", "east"), ("control", "base")}


def test_words_cross_a_real_site_that_is_behind_a_nat(lan, key, speech, tmp_path):
    base, west, keyed = lan.host(), lan.behind_nat(), ["--key-file", key]
    base.server(*keyed)
    west.server(*keyed, "--upstream", base.address)
    listener = base.bot("control", "--server", "localhost", *keyed, "--record", tmp_path / "kept")
    talker = west.bot("alpha", "--server", "localhost", *keyed)
    talker.expect("joined", user=uri("control"))
    talker.do(f"say {speech}")
    assert listener.expect("burst", user=uri("alpha"))["lost"] == listener.finish() == 0
    assert [words_in(path) for path in tmp_path.glob("kept/*.opus")] == [[1, 2, 3]]


def test_a_site_goes_on_through_a_restart_of_its_server_and_loss_on_the_link_raises_redundancy(host, tmp_path):
    base, east = host("base"), host("east")
    top = base.server("--open")
    site = east.server("--upstream", "base")
    talker, neighbour = (east.bot(name, "--server", "localhost") for name in ("talker", "neighbour"))
    site.expect("upstream", up=True)
    talker.do("press").state("has_permission")
    top.terminate()
    top.finish()
    base.server("--open")
    listener = base.bot("listener", "--server", "localhost")
    listener.expect("talker", user=uri("talker"))
    talker.do("release").state("silence")
    assert not site.all("queued")
    assert not talker.all("revoked") and len(neighbour.all("talker")) == 1

    until(lambda: listener.all("joined", user=uri("talker")) and talker.all("joined", user=uri("listener")))
    base.host.lose(0.2)
    talker.do(f"say {words_file(tmp_path / 'long.wav', range(1, 7))}")
    burst = until(lambda: [each for each in listener.all("burst") if each["lost"] > 5])[0]
    assert burst["recovered"] > burst["lost"] / 2


@pytest.mark.parametrize("names", ["a", "ab"])
def test_a_loop_is_refused_by_name_and_leaves_one_floor(host, names):
    here, ports = host(), {name: 24390 + at for at, name in enumerate(names)}
    servers = [
        here.server("--listen", f":{ports[name]}", "--site", name, "--upstream", f"127.0.0.1:{ports[above]}")
        for name, above in zip(names, reversed(names), strict=True)
    ]
    (warning,) = until(lambda: [each for server in servers for each in server.all("warning", code="loop")])
    assert any(f"a loop: {loop}:" in warning["message"] for loop in ("a to a", "a to b to a", "b to a to b"))
    talker, listener = (here.bot(f"u{at}", "--server", f"127.0.0.1:{ports[names[at]]}") for at in (0, -1))
    listener.expect("joined")
    talker.do("press")
    assert listener.expect("talker")["user"] == uri("u0")


def test_a_site_that_is_refused_says_why_and_serves_its_own(group):
    top = group.server("--set", "most_sites=0")
    site = group.server("--upstream", f"127.0.0.1:{top.ready['port']}")
    assert "raise most_sites there" in until(lambda: site.all("warning", code="upstream"))[0]["message"]
    assert until(lambda: site.all("upstream"))[0]["up"] is False
    group.bot("alpha").do("press").state("has_permission")


def test_a_wrong_key_is_named_even_if_the_server_was_not_there_at_first(host, key, tmp_path):
    create_key(other := tmp_path / "other.key")
    here = host()
    site = here.server("--listen", ":24391", "--key-file", other, "--upstream", "127.0.0.1")
    assert "nothing listens" in site.expect("warning", code="upstream")["message"]
    here.server("--key-file", key)
    assert "this channel's key there" in site.expect("warning", code="upstream")["message"]
    assert "add --upstream" in commands.run("server", "--server-key-file", key).stderr
