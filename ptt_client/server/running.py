"""A server on the running event loop."""

import asyncio
import contextlib
import dataclasses
import functools
import ipaddress
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from ptt_client.config.profile import Profile
from ptt_client.config.server import endpoint
from ptt_client.errors import UsageError
from ptt_client.events import LOG_FORMAT
from ptt_client.net.protection import warn_if_exposed
from ptt_client.runtime.alarm import Alarm
from ptt_client.runtime.event_hub import EventHub
from ptt_client.server.hosted_channel import Above, HostedChannel
from ptt_client.server.ports import Ports
from ptt_client.server.routes import Address
from ptt_client.server.switchboard import Switchboard
from ptt_client.server.uplink import Uplink
from ptt_client.wire import Stream

EVENT_RATE, EVENT_BURST = 1000, 10_000
EVERYWHERE, LOOPBACK = ("0.0.0.0", "::"), ("127.0.0.1", "::1")


@contextlib.contextmanager
def serving(profile: Profile, hub: EventHub, *, allow_open: bool = False) -> Iterator[int]:
    """Gives its port. On the way out the members are told, so that they start looking for it at once."""
    loop = asyncio.get_running_loop()
    hosts, port = _where(profile, hub, allow_open=allow_open)
    with contextlib.closing(hub), contextlib.ExitStack() as stack:
        ports = stack.enter_context(contextlib.closing(Ports(hosts, port, profile.dscp)))
        board = Switchboard(profile, ports, hub.emit, hub.warn, loop.time())

        def advance(now: float) -> None:
            try:
                board.advance(now)
            finally:
                alarm.set(max(board.deadline, now + 0.001))

        def receive(now: float, datagram: bytes, address: Address, via: Any) -> None:
            board.receive(now, datagram, address, via)
            alarm.set_by(board.deadline)

        def from_above(channel: HostedChannel, now: float, stream: Stream, packet: bytes) -> None:
            board.from_above(channel, now, stream, packet)
            alarm.set_by(board.deadline)

        alarm = Alarm(advance)
        for hosted in board.channels.values():
            if hosted.config.upstream is not None:
                above = dataclasses.replace(hosted.config, server=hosted.config.upstream)
                uplink = Uplink(
                    profile, above, hosted.ssrc, hub, functools.partial(from_above, hosted), channel=hosted.name
                )
                hosted.above = Above(uplink.link.send, uplink.tell)
                stack.callback(uplink.link.close)
                uplink.link.start()
        for caution in profile.cautions():
            hub.emit("warning", code="timers", message=caution)
        for channel in profile.channels():
            warn_if_exposed(channel, hub.warn)
        keys = {each.name: each.key and each.key.fingerprint for each in board.channels.values()}
        where = {"address": ports.hosts[0], "addresses": ports.hosts, "port": ports.port}
        hub.open(
            "ready", source="server", site=profile.site_name, **where, channels=list(keys), keys=keys, format=LOG_FORMAT
        )
        ports.listen(receive)
        advance(loop.time())
        try:
            yield ports.port
        finally:
            alarm.set(None)
            board.close(loop.time())


@contextlib.contextmanager
def serving_on_a_thread(profile: Profile) -> Iterator[int]:
    """For a program whose own loop has other work. Nobody reads its events."""
    port: Future[int] = Future()
    stop: Future[None] = Future()

    async def serve() -> None:
        with serving(profile, EventHub()) as number:
            port.set_result(number)
            await asyncio.wrap_future(stop)

    def run() -> None:
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(serve())

    with ThreadPoolExecutor(1, "server") as thread:
        running = thread.submit(run)
        either: list[Future[Any]] = [port, running]
        wait(either, return_when=FIRST_COMPLETED)
        try:
            if running.done():
                running.result()
            yield port.result()
        finally:
            stop.set_result(None)


def _where(profile: Profile, hub: EventHub, *, allow_open: bool) -> tuple[tuple[str, ...], int]:
    """A channel with no key is offered to other hosts only on purpose."""
    host, port = endpoint(profile.listen or "", listening=True)
    hosts = EVERYWHERE if host in ("", "::") else (host,)
    unkeyed = [each for each in profile.channels() if each.key_file is None and each.peer is None]
    if allow_open or not unkeyed or (host and ipaddress.ip_address(host).is_loopback):
        return hosts, port
    lacking = f"channel {unkeyed[0].hosted_as} has no key" if profile.channel else "there is no key"
    fix = "use --key-file, with a key from `ptt keygen`; or --open, to let anyone listen and talk"
    if host:
        raise UsageError(f"{lacking}, so the server will not listen on {host}: {fix}")
    hub.emit("warning", code="loopback", message=f"{lacking}, so only this host can join any channel: {fix}")
    return LOOPBACK, port
