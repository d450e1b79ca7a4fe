"""`ptt gateway` between radios on one network and a server on another."""

import pytest
from rig import commands, until
from rig.processes import uri
from rig.released import needs_release, released_tree
from rig.sound import words_file, words_in

from ptt_client.config.keys import create_key


@needs_release
def test_released_radios_and_a_servers_members_share_a_floor_each_under_its_own_key(lan, key, tmp_path):
    create_key(mesh_key := tmp_path / "mesh.key")
    base, field, edge = lan.host(segment=1), lan.host(), lan.plug(lan.host(segment=1), 0, "mesh0")
    base.server("--key-file", key)
    old = field.bot("old", "--key-file", mesh_key, "--output", tmp_path / "old.wav", cwd=released_tree())
    new = field.bot("new", "--key-file", mesh_key)
    control = base.bot("control", "--server", "localhost", "--key-file", key, "--output", tmp_path / "base.wav")
    options = ["--server", base.address, "--interface", "mesh0", "--key-file", mesh_key, "--server-key-file", key]
    gateway = edge.gateway(*options, "--site", "mesh")
    gateway.expect("upstream", up=True, site="mesh")
    old.expect("joined", user=uri("control"))
    until(lambda: {each["user"] for each in control.all("joined")} == {uri("old"), uri("new")})

    control.do(f"say {words_file(tmp_path / 'first.wav', [1, 2, 3])}")
    old.expect("talker", user=uri("control"))
    old.do(f"say {words_file(tmp_path / 'second.wav', [4, 5, 6])}").expect("queued", position=1)
    control.expect("talker", user=uri("old"))
    control.do(f"say {words_file(tmp_path / 'third.wav', [7, 8])}").expect("queued", position=1)
    old.expect("sent")
    control.expect("sent")
    old.expect("burst", user=uri("control"), lost=0)

    old.do("press").state("has_permission")
    control.do("emergency on", "press")
    control.state("has_permission")
    old.expect("revoked", reason="preempted")
    new.expect("alert", user=uri("control"), kind="emergency")
    control.do("release", "emergency off", "wait silence", "press").state("silence")
    control.state("has_permission")
    new.do("emergency on", "press").state("has_permission")
    control.expect("revoked", reason="preempted")
    assert old.finish() == 0 and control.expect("left", user=uri("old")) and control.finish() == 0
    assert (words_in(tmp_path / "old.wav"), words_in(tmp_path / "base.wav")) == ([1, 2, 3, 7, 8], [4, 5, 6])
    assert not old.all("ssrc") and not new.all("ssrc") and not old.all("warning")


def test_a_second_gateway_stands_by_and_takes_over(host, tmp_path):
    base, field, edges = host("base", lan="far"), host(), [host(), host()]
    base.server("--open")
    logs = [tmp_path / name for name in ("radio", "control", "gateway")]
    radio, control = (
        field.bot("radio", "--log", logs[0]),
        base.bot("control", "--server", "localhost", "--log", logs[1]),
    )
    first = edges[0].gateway("--server", "base", "--log", logs[2])
    first.expect("upstream", up=True)
    second = edges[1].gateway("--server", "base")
    until(lambda: second.all("standby", on=True))
    clip = words_file(tmp_path / "clip.wav", [1, 2])
    for talker, listener in ((radio, control), (control, radio)):
        sent = talker.do(f"say {clip}").expect("sent")
        assert listener.expect("burst")["packets"] == sent["packets"]
    assert not second.all("upstream") and len(radio.all("burst")) == len(control.all("burst")) == 1

    radio.do("press").state("has_permission")
    first.kill()
    second.expect("upstream", up=True, patience=3)
    control.do("press").expect("queued")
    radio.do("release")
    control.state("has_permission")
    radio.expect("talker", user=uri("control"))
    assert not radio.all("revoked") and not radio.all("ssrc") and not control.all("left")
    commands.run("report", *logs, "-o", tmp_path / "page.html", "--csv", tmp_path / "turns.csv")
    assert {row.split(",")[2] for row in (tmp_path / "turns.csv").read_text().splitlines()[1:]} == {"default"}


@pytest.mark.parametrize(
    ("options", "complaint"),
    [([], "give --server HOST"), (["--server", "127.0.0.1", "--set", "listen_only=true"], "has to send")],
)
def test_a_gateway_that_cannot_work_is_refused(group, options, complaint):
    result = group.run("gateway", *options)
    assert result.returncode == 2 and complaint in result.stderr


def test_an_unknown_channel_and_channels_that_share_a_group_are_refused(group, tmp_path):
    local = group.local
    group.server()
    assert "did you mean 'default'" in group.run("gateway", *local, "--channel", "defalt").stderr
    (tmp_path / "two.toml").write_text('[[channel]]\nname = "one"\n[[channel]]\nname = "two"\n')
    assert "its own group" in commands.run("gateway", *group.options, *local, "--profile", tmp_path / "two.toml").stderr
