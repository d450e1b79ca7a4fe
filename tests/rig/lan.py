"""Hosts in network namespaces of our own, on bridges."""

import contextlib
import itertools
import os
import subprocess

from rig import processes, until


class Host(processes.Launcher):
    def __init__(self, stack):
        self._stack = stack
        self.holder = self.spawn("unshare", "--net", "sleep", "infinity", inside=False)
        until(lambda: os.readlink(f"/proc/{self.holder.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
        self.prefix = ["nsenter", f"--net=/proc/{self.holder.pid}/ns/net"]
        self.sh("ip link set lo up; echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad")

    def spawn(self, *command, inside=True, **options):
        child = self._stack.enter_context(
            subprocess.Popen([*(self.prefix if inside else ()), *map(str, command)], **options)
        )
        self._stack.callback(child.kill)
        return child

    def sh(self, script):
        return subprocess.run([*self.prefix, "sh", "-ec", script], check=True, stdout=subprocess.PIPE, text=True).stdout

    def start(self, *arguments, **options):
        prefix = [*self.prefix, *options.pop("prefix", ())]
        return self._stack.enter_context(contextlib.closing(processes.Process(*arguments, prefix=prefix, **options)))

    def drop(self, *matches):
        """From now on, drop the incoming packets that fit any of these nftables matches."""
        rules = "".join(f"{match} drop; " for match in matches)
        table = f"table inet faults {{ chain in {{ type filter hook input priority 0; {rules}}}; }}"
        self.sh(f"nft 'flush ruleset; {table}'")

    def lose(self, share):
        self.drop(random_loss(share))


def random_loss(share):
    return f"meta l4proto udp numgen random mod 1000 < {round(share * 1000)}"


class Lan(contextlib.ExitStack):
    def __init__(self):
        super().__init__()
        self.switch = Host(self)
        self._numbers = itertools.count(2)
        self._bridges = set()

    def behind_nat(self):
        """A host on a private network of its own, and the router on the bridge that masquerades for it."""
        router, host = self.host(), Host(self)
        router.sh(f"ip link add inside up type veth peer name eth0 netns {host.holder.pid}")
        router.sh("ip addr add 10.0.0.1/24 dev inside; echo 1 > /proc/sys/net/ipv4/ip_forward")
        router.sh("nft 'table ip nat { chain out { type nat hook postrouting priority 100; masquerade random; }; }'")
        host.sh("ip addr add 10.0.0.2/24 dev eth0; ip link set eth0 up; ip route add default via 10.0.0.1")
        until(lambda: "state UP" in host.sh("ip link show eth0"), every=0.1)
        host.router = router
        return host

    def bare_host(self):
        return Host(self)

    def host(self, segment=0):
        return self.plug(Host(self), segment)

    def plug(self, host, segment=0, name="eth0", configure=True):
        """Addresses come from the ranges kept for documentation."""
        if segment not in self._bridges:
            self._bridges.add(segment)
            self.switch.sh(f"ip link add br{segment} up type bridge mcast_snooping 0")
        number = next(self._numbers)
        host.port, host.address = f"p{number}", f"{('192.0.2', '198.51.100')[segment]}.{number}"
        host.address6 = f"2001:db8:{segment + 1}::{number}"
        self.switch.sh(
            f"ip link add {host.port} up master br{segment} type veth peer name {name} netns {host.holder.pid}"
        )
        if configure:
            host.sh(f"ip addr add {host.address}/24 dev {name}; ip addr add {host.address6}/64 dev {name} nodad")
        host.sh(f"ip link set {name} up")
        until(lambda: "state UP" in host.sh(f"ip link show {name}"), every=0.1)
        until(lambda: "forwarding" in self.switch.sh(f"bridge link show dev {host.port}"), every=0.1)
        return host
