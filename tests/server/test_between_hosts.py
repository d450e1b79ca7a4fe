"""A server and its members on hosts of their own, behind NATs."""

import asyncio
import socket
import subprocess
import sys

import pytest
from rig import needs, until
from rig.processes import uri
from rig.sound import words_file, words_in

from ptt_client.server.ports import Ports


def test_a_talker_behind_a_nat_keeps_the_floor_as_its_address_changes(lan, key, tmp_path):
    base, home, away = lan.host(), lan.behind_nat(), lan.behind_nat()
    base.sh("ip addr add 192.0.2.200/24 dev eth0")  # not the address that it would answer from by itself
    server, options = base.server("--key-file", key), ["--server", "192.0.2.200", "--key-file", key]
    listener, talker = home.bot("listener", *options, "--output", tmp_path / "heard.wav"), away.bot("talker", *options)
    assert server.expect("joined", user=uri("talker"))["address"] == away.router.address
    talker.do("press").state("has_permission")
    listener.expect("talker", user=uri("talker"))
    away.router.sh(f"ip addr del {away.router.address}/24 dev eth0; ip addr add 192.0.2.201/24 dev eth0")
    server.expect("moved", user=uri("talker"), address="192.0.2.201")
    away.sh("ip addr flush dev eth0; ip addr add 10.0.0.3/24 dev eth0; ip route add default via 10.0.0.1")
    server.expect("moved", user=uri("talker"))
    talker.do(f"say {words_file(tmp_path / 'after.wav', range(5, 9))}", "release")
    assert talker.finish() == 0 and not talker.all("revoked") and len(talker.all("sent")) == 1
    listener.expect("burst")
    listener.finish()
    assert words_in(tmp_path / "heard.wav") == [5, 6, 7, 8]


def test_ipv6_and_ipv4_share_a_channel(lan, speech):
    base, one, other = lan.host(), lan.host(), lan.host()
    base.sh("ip addr add 2001:db8:1::200/64 dev eth0 nodad")
    base.server("--open")
    listeners = [
        one.bot(f"u{at}", "--server", each) for at, each in enumerate((base.address6, "[2001:db8:1::200]:24390"))
    ]
    talker = other.bot("talker", "--server", base.address)
    sent = talker.do(f"say {speech}").expect("sent")
    assert [each.expect("burst", user=uri("talker"))["packets"] for each in listeners] == [sent["packets"]] * 2


def test_a_listeners_loss_raises_the_talkers_redundancy(host, tmp_path):
    host("base").server("--open")
    listeners = [host().bot(name, "--server", "base") for name in ("one", "other")]
    talker = host().bot("talker", "--server", "base")
    for listener in listeners:
        listener.host.lose(0.2)
    talker.do(f"say {words_file(tmp_path / 'long.wav', range(1, 9))}")
    for listener in listeners:
        burst = listener.expect("burst", user=uri("talker"))
        assert burst["lost"] > 10 and burst["recovered"] > burst["lost"] / 2


@needs("tshark", "tcpdump")
def test_tshark_reads_an_open_call(lan, tmp_path):
    base, home = lan.host(), lan.behind_nat()
    capture = [
        "tcpdump",
        "-Z",
        "root",
        "--immediate-mode",
        "-Uni",
        "eth0",
        "-w",
        tmp_path / "call.pcap",
        "udp port 24390",
    ]
    tcpdump = base.spawn(*capture, stderr=subprocess.PIPE)
    tcpdump.stderr.readline()
    server = base.server("--open")
    alpha, bravo, charlie = (home.bot(name, "--server", base.address) for name in ("alpha", "bravo", "charlie"))
    alpha.do("priority 2", "press").state("has_permission")
    bravo.do("press").expect("queued")
    charlie.do("wait 0.2", "emergency on", "press", "wait has_permission", "wait 0.2")
    alpha.expect("revoked")
    assert [bot.finish() for bot in (charlie, bravo, alpha)] == [0, 0, 0]
    server.expect("left", user=uri("alpha"))
    tcpdump.terminate()
    tcpdump.wait()

    def read(condition, *fields):
        command = ["tshark", "-r", tmp_path / "call.pcap", "-d", "udp.port==24390,rtp", "-Y", condition, "-Tfields"]
        lines = subprocess.run([*command, *(f"-e{each}" for each in fields)], capture_output=True, text=True).stdout
        return [line.split("\t") for line in lines.splitlines()]

    names = ["priority", "duration", "rtcp", "floor_ind", "rej_cause.floor_revoke", "queue_pos_inf"]
    fields = ["rtcp.app.subtype", *(f"rtcp.app_data.mcptt.{each}" for each in names), "rtcp.mcptt.granted_partys_id"]
    rows = read('rtcp.app.name == "MCPT" || _ws.expert', *fields, "_ws.expert.message")
    for expected in (
        ["0", "2", "", "", "", "", "", ""],
        ["17", "2", "30", str(alpha.ready["ssrc"]), "", "", "", ""],
        ["2", "", "", str(alpha.ready["ssrc"]), "", "", "", uri("alpha")],
        ["9", "", "", "", "", "", "1", ""],
        ["0", "", "", "", "4096", "", "", ""],
        ["6", "", "", "", "", "4", "", ""],
    ):
        assert [*expected, ""] in rows
    assert {row[-1] for row in rows} == {""}


@needs("tc")
def test_a_slow_uplink_drops_no_listener_more_than_another(lan, tmp_path):
    """The socket's buffer holds fewer packets than there are listeners."""
    base, far = lan.host(), lan.host()
    base.sh("tc qdisc add dev eth0 root tbf rate 20mbit burst 2k limit 10m")
    count, listeners = 10, 300
    script = f"""
import asyncio, socket
from ptt_client.server.ports import Ports
async def main():
    ports = Ports(["0.0.0.0"], 0, 0)
    routes = [ports.route(("{far.address}", 7000 + at // 100)) for at in range({listeners})]
    routes[0].port.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 20_000)
    routes.insert(5, ports.route(("203.0.113.1", 7000)))  # there is no route to it
    send = ports.to_all(routes)
    for _ in range({count}):
        send(bytes(100))
        await asyncio.sleep(0.02)
    await asyncio.sleep(1)
asyncio.run(main())
"""
    far.drop("udp dport 7002 counter", "udp dport 7000-7001")
    assert base.spawn(sys.executable, "-c", script).wait() == 0
    until(lambda: f"packets {count * 100} " in far.sh("nft list ruleset"), lambda: far.sh("nft list ruleset"))


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
async def test_a_shunned_address_is_dropped_before_the_socket_and_its_neighbours_are_not(isolated, host):
    ports, came = Ports([host], 0, 0), []
    ports.listen(lambda now, datagram, address, via: came.append(datagram))
    senders = [socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM) for _ in range(3)]
    for sender in senders:
        sender.connect((host, ports.port))
    for sender in senders[:2]:
        ports.shun(sender.getsockname())
    for number, sender in enumerate(senders):
        sender.send(bytes([number]))
        sender.close()
    while not came:
        await asyncio.sleep(0.01)
    ports.close()
    assert came == [b"\2"]
