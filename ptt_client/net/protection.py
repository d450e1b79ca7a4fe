"""A channel's key on any link, and what to say of packets that are not under it."""

from collections.abc import Callable

from ptt_client.config.channel import ChannelSettings
from ptt_client.config.keys import read_key, readable_by_others
from ptt_client.wire.srtp import Foreign, GroupKey, Guard, KeyedGuard


def key_of(channel: ChannelSettings) -> GroupKey | None:
    return None if channel.key_file is None else read_key(channel.key_file)


def guard_for(channel: ChannelSettings) -> Guard:
    if channel.key_file is None:
        return Guard()
    return KeyedGuard(read_key(channel.key_file), f"{channel.group or 'private'} {channel.port}")


def warn_if_exposed(channel: ChannelSettings, warn: Callable[[str, str], None]) -> None:
    if channel.key_file and readable_by_others(channel.key_file):
        warn("key_file", f"other users can read {channel.key_file}: run chmod 600 on it")


def explain_foreign(foreign: Foreign, guard: Guard, host: str) -> tuple[str, str]:
    if not foreign.keyed:
        return "no_key", f"{host} is sending without a key, and is ignored"
    if guard.fingerprint:
        return "other_key", f"{host} is sending under another key, and is ignored: compare fingerprints"
    return "other_key", f"{host} is sending under a key: to hear it, use --key-file"
