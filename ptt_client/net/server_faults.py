"""Why a server cannot be joined, in words. After the last ": " comes the fix."""

from ptt_client.config.channel import ChannelSettings
from ptt_client.config.server import Endpoint
from ptt_client.text import printable
from ptt_client.wire.session import Refusal, Why
from ptt_client.wire.srtp import GroupKey


def unknown_name(server: Endpoint) -> str:
    return f"cannot find the server {server.host}: check the name and this host's network, or give its address"


def unreachable(server: Endpoint, error: OSError) -> str:
    if isinstance(error, ConnectionError):
        fix = "check the port, and start `ptt server` there, with --key-file or --open for other hosts"
        return f"nothing listens at {server}: {fix}"
    if isinstance(error, PermissionError):
        return f"a firewall here refuses packets to {server}: allow UDP to that port"
    return f"cannot reach the server {server} ({error.strerror}): check its address and this host's network"


def silent(server: Endpoint, key: GroupKey | None) -> str:
    """A server says nothing to those without the channel's key, so that cannot be told from a firewall."""
    firewall = f"or allow UDP port {server.port} in its firewall"
    if key is None:
        return f"no answer from the server {server}: if it has a key, use --key-file; {firewall}"
    return (
        f"no answer from the server {server}: check that this channel's key there is {key.fingerprint} too; {firewall}"
    )


def gone(server: Endpoint) -> str:
    return f"no answer from the server {server}: check that it runs, and this host's network"


def refused(server: Endpoint, channel: ChannelSettings, refusal: Refusal) -> str:
    detail = printable(refusal.detail)
    match refusal.why:
        case Why.UNKNOWN_CHANNEL:
            return f"the server {server} has no channel {channel.hosted_as!r}: {detail}"
        case Why.FULL:
            return f"the server {server} is full ({detail}): wait for a place, or raise most_members there"
        case Why.TOO_MANY_FROM_HOST:
            return f"the server {server} is full for this address ({detail}): raise most_from_one_host there"
        case Why.TOO_MANY_SITES:
            return f"the server {server} takes no more sites ({detail}): raise most_sites there"
        case Why.VERSION:
            return f"the server {server} speaks version {detail} of joining: upgrade ptt on both hosts"
        case Why.NO_KEY_HERE:
            return f"the server {server} has no key, and you have one: give it the same --key-file, or use none"
    return f"the server {server} refuses us ({detail}): ask whoever runs it"
