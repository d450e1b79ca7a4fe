import argparse
import asyncio
import gc

from ptt_client.cli import options, unused
from ptt_client.cli.running import run_until_signal, writing
from ptt_client.config.profile import Profile
from ptt_client.config.server import AS_SERVER
from ptt_client.errors import UsageError
from ptt_client.runtime.event_hub import EventHub
from ptt_client.runtime.event_log import outlets
from ptt_client.server.running import EVENT_BURST, EVENT_RATE, serving


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--listen", metavar="ADDRESS[:PORT]", help="where to listen (every address, UDP port 24390)")
    parser.add_argument("--open", action="store_true", help="let other hosts join a channel that has no key")
    parser.add_argument("--key-file", metavar="FILE", help="the key, from `ptt keygen`; only its holders are answered")
    parser.add_argument(
        "--upstream", metavar="HOST[:PORT]", help="share the floor of that server, while it can be reached"
    )
    options.add_site_options(parser)
    options.add_profile_options(parser)
    options.add_log_option(parser)
    unused.declare(parser, unused.USERS_OWN | unused.MULTICAST | unused.OFF_NETWORK | {"listen_only", "port"})
    parser.epilog = "It hosts each [[channel]] of the profile, or one channel. The others join with --server HOST."


def run(arguments: argparse.Namespace) -> None:
    profile = Profile.load(arguments.profile, options.overrides(arguments) | AS_SERVER)
    if arguments.server_key_file and not any(channel.upstream for channel in profile.channels()):
        raise UsageError("--server-key-file is the key of the server above: add --upstream HOST, or use --key-file")
    if arguments.open and all(channel.key_file for channel in profile.channels()):
        unused.warn(arguments, {"open"}, "when every channel has a key")
    options.warn_of_unused_key(arguments, profile)

    async def serve() -> None:
        hub = EventHub(EVENT_RATE, EVENT_BURST, unread=EVENT_BURST)
        with outlets(arguments.log) as targets:
            async with writing() as write:
                with serving(profile, hub, allow_open=arguments.open):
                    for outlet in targets:
                        write(hub.subscribe(), outlet)
                    gc.freeze()
                    await asyncio.Future()

    run_until_signal(serve())
