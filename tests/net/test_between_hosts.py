"""Between hosts: in network namespaces for what the kernel does, and in the simulated world for loss."""

import errno
import itertools
import random
import re
import signal
import subprocess
import sys
import time

import pytest
from rig import ROOT, needs, pause, processes, until
from rig.field import settled
from rig.processes import uri
from rig.released import needs_release, released_tree
from rig.sound import words_file, words_in

from ptt_client.net.multicast import explain_send_error
from ptt_client.runtime import clock


def talk(talker, listener):
    """The listener gets every packet of a short burst."""
    sent = talker.do("press", "wait has_permission", "wait 0.2", "release").expect("sent")
    burst = listener.expect("burst", user=talker.ready["user"])
    assert (burst["packets"], burst["lost"]) == (sent["packets"], 0) and sent["packets"] > 0


@pytest.mark.parametrize("address", ["239.255.38.1", "ff15::2438", "ff12::2438"])
def test_two_hosts_talk_with_no_default_route(lan, address):
    alpha, bravo = (lan.host().bot(name, "--group", address) for name in ("alpha", "bravo"))
    talk(alpha, bravo)
    talk(bravo, alpha)
    assert alpha.ready["interface"] == "eth0" and alpha.all("ssrc") == []  # it knew its own packets


def test_an_ipv6_group_falls_back_to_loopback_too(lan):
    host = lan.bare_host()
    alpha, bravo = (host.bot(name, "--group", "ff15::2438") for name in ("alpha", "bravo"))
    talk(alpha, bravo)
    assert alpha.ready["interface"] == bravo.ready["interface"] == "lo"


def test_a_real_interface_is_preferred_to_a_vpn_that_has_the_default_route(lan):
    host = lan.bare_host()
    for name in ("tun0", "docker0", "eth0"):
        lan.plug(host, name=name)
    host.sh("ip route add default dev tun0")
    assert host.bot("alpha").ready["interface"] == "eth0"
    assert host.bot("bravo", "--interface", "tun0").ready["interface"] == "tun0"
    assert host.bot("charlie", "--interface", host.address).ready["interface"] == "eth0"
    wrong = processes.run("bot", "--interface", "eht0", prefix=host.prefix)
    assert wrong.returncode == 2 and "did you mean 'eth0'?" in wrong.stderr


def test_a_real_bridge_is_no_virtual_one_and_the_default_route_settles_a_tie(lan):
    host = lan.bare_host()
    for name in ("br-0a1b2c3d4e5f", "eth1"):
        lan.plug(host, name=name)
    lan.plug(host, name="eth0", configure=False)
    lan.plug(host, name="br-lan", segment=1)
    host.sh("ip addr add 169.254.7.7/16 dev eth0; ip route add default dev br-lan")
    host.sh("ip addr add 192.0.2.99/24 dev eth1 label eth1:1")
    assert host.bot("alpha").ready["interface"] == "br-lan"
    assert host.bot("bravo", "--interface", "eth1:1").ready["address"] == "192.0.2.99"


def test_groups_on_one_port_do_not_leak(lan):
    host = lan.host()
    alpha, bravo, other = host.bot("alpha"), host.bot("bravo"), host.bot("other", "--group", "239.255.38.2")
    talk(alpha, bravo)
    assert [event["event"] for event in other.events] == ["ready", "state"]


def test_it_starts_before_an_address_and_survives_link_down_a_new_address_a_replug_and_sleep(lan):
    listener, host = lan.host().bot("bravo"), lan.plug(lan.bare_host(), configure=False)
    roamer = host.bot("alpha")
    assert roamer.ready["interface"] == "lo"
    host.sh("ip addr add 192.0.2.100/24 dev eth0")
    roamer.expect("network", up=True, address="192.0.2.100")
    talk(roamer, listener)
    lan.switch.sh(f"ip link set {host.port} down")
    roamer.expect("network", up=False)
    lan.switch.sh(f"ip link set {host.port} up")
    roamer.expect("network", up=True)
    host.sh("ip -4 addr flush dev eth0; ip addr add 192.0.2.101/24 dev eth0")
    roamer.expect("network", up=True, address="192.0.2.101")
    talk(listener, roamer)
    roamer.child.send_signal(signal.SIGSTOP)
    host.sh("ip link del eth0")
    lan.plug(host, configure=False).sh("ip addr add 192.0.2.101/24 dev eth0")
    roamer.child.send_signal(signal.SIGCONT)
    roamer.expect("network", up=True, address="192.0.2.101")
    roamer.child.send_signal(signal.SIGSTOP)
    time.sleep(6)
    roamer.child.send_signal(signal.SIGCONT)
    roamer.expect("network", up=True)
    talk(listener, roamer)
    talk(roamer, listener)
    assert any("joined again on eth0" in line for line in roamer.errors)


def sniff(host, *expression):
    sniffer = host.spawn(
        "tshark", "-l", "-i", "eth0", *expression, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    until(lambda: re.search("Capture started|File:", sniffer.stderr.readline()))
    return sniffer


@needs("tshark")
def test_membership_is_renewed_for_snooping_switches(lan):
    host = lan.host()
    host.bot("alpha", "--set", "renew_membership=2s")
    time.sleep(1.5)  # the first join's own repeats are over
    sniffer = sniff(host, "-f", "igmp", "-c", "2", "-Tfields", "-eigmp.maddr")
    assert sniffer.communicate(timeout=20)[0].split() == ["239.255.38.1"] * 2


@needs("tshark")
def test_packets_carry_the_dscp_mark_and_the_ttl(lan):
    sniffer = sniff(lan.host(), "-f", "udp port 24380", "-c", "1", "-Tfields", "-eip.dsfield.dscp", "-eip.ttl")
    lan.host().bot("alpha", "--set", "ttl=3").do("press")
    assert sniffer.communicate(timeout=20)[0].split() == ["46", "3"]


def test_a_multicast_router_passes_what_has_ttl_to_spare(lan):
    router = lan.plug(lan.host(), segment=1, name="eth1")
    router.spawn(sys.executable, ROOT / "tests/rig/router.py", "eth0", "eth1", stdout=subprocess.PIPE).stdout.readline()
    near, remote = lan.host(), lan.host(segment=1)
    for host in (near, remote):
        host.sh("ip route add default dev eth0")  # or a reverse-path filter drops what comes from the other subnet
    far = remote.bot("far", "--set", "ttl=2")
    alpha, local = near.bot("alpha", "--set", "ttl=2"), near.bot("local")
    talk(local, alpha)
    talk(alpha, far)
    talk(far, alpha)
    assert far.all("burst", user=uri("local")) == []


@pytest.mark.parametrize("version", ["address", "address6"])
def test_a_private_call_is_unicast_keyed_and_granted_directly(lan, key, version):
    one, two, three = lan.host(), lan.host(), lan.host()
    patient = ("--key-file", key, "--set", "t201=2s", "--set", "c201=50")  # it would never take the floor by waiting
    alpha = one.bot("alpha", "--private", getattr(two, version), *patient)
    bravo = two.bot("bravo", "--private", getattr(one, version), *patient)
    on_group, intruder = two.bot("group"), three.bot("intruder", "--private", getattr(two, version), "--key-file", key)
    intruder.do("press", "wait has_permission", "wait 0.1", "release").state("has_permission")
    talk(alpha, bravo)
    assert "pending_granted" in bravo.states
    talk(bravo, alpha)
    assert (bravo.all("talker", user=uri("intruder")), on_group.states) == ([], ["silence"])


def test_redundancy_comes_with_loss_and_is_there_from_the_start_of_the_next_burst(host, tmp_path):
    far, numbers = host(), itertools.count()
    far.host.drop(lambda _: next(numbers) % 10 in (1, 4, 5))  # by chance, a frame would now and then lose every copy
    listener, talker = far.bot("bravo", "--record", tmp_path / "kept"), host().bot("alpha")
    talker.do(
        "press", "wait 4", "release", "wait 0.5", f"say {words_file(tmp_path / 'said.wav', range(6))}", "wait 0.5"
    )
    talker.expect("sent")
    talker.expect("sent")
    talker.finish()
    listener.finish()
    bursts = listener.all("burst")
    assert sum(each["recovered"] for each in bursts) > 0.7 * sum(each["lost"] for each in bursts) > 30
    assert words_in(max((tmp_path / "kept").glob("*.opus"))) == list(range(6))


@pytest.mark.parametrize("seed", range(3))
def test_under_loss_a_healed_partition_leaves_one_talker_and_a_killed_one_is_replaced(world, host, seed):
    chance, bots = random.Random(seed), [host().bot(f"u{number}") for number in range(4)]
    side = {bot.host: number % 2 for number, bot in enumerate(bots)}
    world.network.arrivals = lambda now, one, other: (
        [now + 0.001] * (side.get(one) == side.get(other) and chance.random() > 0.1)
    )
    for bot in bots[:2]:
        bot.do("press").state("has_permission")
        pause(3)
    side.clear()
    healed, winner = clock.unix_time(), settled(bots)
    loser = bots[1]
    assert winner is bots[0] and loser.expect("revoked", reason="two_talkers")["time"] - healed < 0.45

    loser.expect("queued", position=1)  # its key is still held
    bots[2].do("press").expect("queued", position=2)
    killed = clock.unix_time()
    winner.kill()
    assert loser.state("has_permission")["time"] - killed < 1.7 and settled(bots[1:]) is loser


def test_no_route_on_macos_points_to_the_local_network_permission():
    assert "Local Network" in explain_send_error(OSError(errno.EHOSTUNREACH, "No route to host"), "darwin")


def test_vxlan_stretches_a_group_over_a_path_that_has_no_multicast(lan):
    """With the commands of docs/networks.md."""
    one, other = lan.host(), lan.host()
    recipe = re.search(r"(?s)```sh\n(sudo ip link add ptt0.*?)\nptt ", (ROOT / "docs/networks.md").read_text())[1]
    for number, (host, peer) in enumerate(((one, other), (other, one)), 1):
        host.drop("iifname eth0 ip daddr 224.0.0.0/4")
        try:
            host.sh(recipe.replace("sudo ", "").replace("OTHER_HOST", peer.address).replace(".1/24", f".{number}/24"))
        except subprocess.CalledProcessError:
            pytest.skip("this kernel has no VXLAN")
    alpha, bravo = one.bot("alpha", "--interface", "ptt0"), other.bot("bravo", "--interface", "ptt0")
    talk(alpha, bravo)
    talk(bravo, alpha)
    assert alpha.ready["interface"] == bravo.ready["interface"] == "ptt0"


def check_through_outages(talker, listener, tmp_path):
    """The listener loses seven voice packets in every 25, and writes heard.wav."""
    talker.do("press", "wait has_permission", "wait 3", "release").expect("sent")
    talker.do(f"say {words_file(tmp_path / 'long.wav', range(1, 7))}").expect("sent")
    _, burst = until(lambda: len(bursts := listener.all("burst")) == 2 and bursts)
    assert burst["recovered"] >= burst["lost"] - 9 > 15 and listener.finish() == 0
    assert words_in(tmp_path / "heard.wav")[1:4] in ([2, 3, 4], [3, 4, 5])


@pytest.mark.parametrize("served", [False, True], ids=["multicast", "server"])
def test_outages_spread_the_copies(host, tmp_path, served):
    near, far, numbers = host("near"), host(), itertools.count()
    joining = ["--server", "near"] if served and near.server("--open") else []
    listener, talker = far.bot("bravo", "--output", tmp_path / "heard.wav", *joining), near.bot("alpha", *joining)
    far.host.drop(lambda each: each.data[0] == 0x80 and each.data[1] & 0x7F in (111, 63) and next(numbers) % 25 > 17)
    check_through_outages(talker, listener, tmp_path)


@needs_release
def test_and_the_first_release_plays_them(lan, tmp_path):
    far = lan.host()
    far.bot("today")  # only today's reports tell the talker how long the outages are
    listener, talker = far.bot("old", "--output", tmp_path / "heard.wav", cwd=released_tree()), lan.host().bot("alpha")
    far.drop("@th,73,7 { 111, 63 } @th,64,8 0x80 numgen inc mod 25 > 17")
    check_through_outages(talker, listener, tmp_path)
