"""A channel's key on any link, and what to say of packets that are not under it."""

from ptt_client.config.keys import read_key
from ptt_client.config.profile import ChannelSettings
from ptt_client.wire.srtp import Foreign, Guard, KeyedGuard


def guard_for(channel: ChannelSettings) -> Guard:
    if channel.key_file is None:
        return Guard()
    return KeyedGuard(read_key(channel.key_file), f"{channel.group or 'private'} {channel.port}")


def explain_foreign(foreign: Foreign, guard: Guard, host: str) -> tuple[str, str]:
    if not foreign.keyed:
        return "no_key", f"{host} is sending without a key, and is ignored"
    if guard.fingerprint:
        return "other_key", f"{host} is sending under another key, and is ignored: compare fingerprints"
    return "other_key", f"{host} is sending under a key: to hear it, use --key-file"
