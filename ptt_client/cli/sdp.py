import argparse
import sys

from ptt_client.cli import options, unused
from ptt_client.errors import UsageError
from ptt_client.wire import rtp

REFUSED = {"key_file", "peer", "server"}


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_join_options(parser)
    unused.declare(parser, unused.EVERYTHING - REFUSED - {"group", "port", "ttl", "redundancy", "selected", "channel"})
    unused.hide(parser, REFUSED)


def run(arguments: argparse.Namespace) -> None:
    profile = options.profile_from(arguments)
    channel = profile.selected_channel()
    if channel.key_file or channel.peer or channel.server:
        cannot = "ordinary players cannot follow a key or a private call, and join a server only as a [[fixed]] member"
        raise UsageError(f"only an open group can be described: {cannot}")
    family, where = ("IP6", channel.address) if ":" in channel.address else ("IP4", f"{channel.address}/{profile.ttl}")
    formats = str(rtp.OPUS)
    attributes = [f"a=rtpmap:{rtp.OPUS} opus/{rtp.CLOCK_RATE}/2", f"a=fmtp:{rtp.OPUS} sprop-stereo=0"]
    if profile.redundancy:
        formats += f" {rtp.REDUNDANT}"
        attributes.append(f"a=rtpmap:{rtp.REDUNDANT} red/{rtp.CLOCK_RATE}/2")
        attributes.append(f"a=fmtp:{rtp.REDUNDANT} {rtp.OPUS}/{rtp.OPUS}")
    lines = [
        "v=0",
        "o=- 0 0 IN IP4 127.0.0.1",
        "s=ptt",
        f"c=IN {family} {where}",
        "t=0 0",
        f"m=audio {channel.port} RTP/AVP {formats}",
        *attributes,
        "a=ptime:20",
        "a=recvonly",
    ]
    print("\n".join(lines))
    if sys.stderr.isatty():
        print("ptt: ffmpeg follows only one talker by this. For all of them, see docs/networks.md", file=sys.stderr)
