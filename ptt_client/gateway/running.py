"""A gateway on the running event loop."""

import contextlib
import dataclasses
from collections.abc import AsyncIterator

from ptt_client.config.channel import ChannelSettings
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.events import LOG_FORMAT
from ptt_client.gateway.bridge import ChannelBridge
from ptt_client.runtime.event_hub import EventHub


@contextlib.asynccontextmanager
async def bridging(profile: Profile, hub: EventHub) -> AsyncIterator[None]:
    """It is ready once each server has admitted it, or it knows that it must keep trying."""
    channels = _channels_of(profile)
    with contextlib.closing(hub), contextlib.ExitStack() as stack:
        bridges = []
        for channel in channels:
            bridges.append(stack.enter_context(contextlib.closing(ChannelBridge(profile, channel, hub))))
            bridges[-1].start()
        for bridge in bridges:
            await bridge.uplink.link.settled()
        group, server = bridges[0].group.view(), bridges[0].uplink.link.view()
        hub.open(
            "ready",
            source="gateway",
            site=profile.site_name,
            channels=[bridge.name for bridge in bridges],
            group=channels[0].group,
            port=group.port,
            interface=group.interface,
            address=group.address,
            key=group.key,
            server=channels[0].server,
            server_key=server.key,
            format=LOG_FORMAT,
        )
        yield


def _channels_of(profile: Profile) -> list[ChannelSettings]:
    """Every channel that has a server, or only the one that is selected."""
    chosen = [profile.selected_channel()] if profile.selected else profile.channels()
    served = [channel for channel in chosen if channel.server]
    if not served:
        raise UsageError("a gateway joins a group to a server: give --server HOST")
    if profile.listen_only:
        raise UsageError("a gateway has to send: leave listen_only out")
    groups = tuple(dataclasses.replace(channel, server="none", hosted_as=None) for channel in served)
    dataclasses.replace(profile, channel=groups).channels()  # each needs a group or a port of its own
    return served
