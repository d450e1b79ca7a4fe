"""From a channel's settings to the link that they call for."""

from ptt_client.config.channel import ChannelSettings
from ptt_client.config.profile import Profile
from ptt_client.net.link import OpenLink
from ptt_client.net.multicast import MulticastLink
from ptt_client.net.protection import guard_for, key_of
from ptt_client.net.server_link import ServerLink


def link_for(profile: Profile, channel: ChannelSettings) -> OpenLink:
    """The key is read at once, so that a bad one is found at the start. Its replay window outlives each link."""
    if channel.server:
        key = key_of(channel)
        return lambda owner: ServerLink(profile, channel, owner, key)
    guard = guard_for(channel)
    return lambda owner: MulticastLink(profile, channel, owner, guard)
