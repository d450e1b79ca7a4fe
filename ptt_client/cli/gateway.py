import argparse
import asyncio
import gc

from ptt_client.cli import options, unused
from ptt_client.cli.running import run_until_signal, writing
from ptt_client.gateway.running import bridging
from ptt_client.runtime.event_hub import EventHub
from ptt_client.runtime.event_log import outlets


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--server", metavar="HOST[:PORT]", help="the `ptt server` to join the group to")
    add("--channel", metavar="NAME", dest="selected", help="only this channel of the profile, or the server's")
    add("--group", metavar="ADDRESS", help="the multicast group (239.255.38.1)")
    add("--interface", metavar="NAME_OR_ADDRESS", help="the group's network interface (the best one)")
    add("--key-file", metavar="FILE", help="the group's key, from `ptt keygen`")
    options.add_site_options(parser)
    options.add_profile_options(parser)
    options.add_log_option(parser)
    unused.declare(parser, unused.USERS_OWN | unused.HOSTING)
    parser.epilog = "The radios need no setting. A second gateway on the same network stands by."


def run(arguments: argparse.Namespace) -> None:
    profile = options.profile_from(arguments)
    options.warn_of_unused_key(arguments, profile)

    async def bridge() -> None:
        hub = EventHub()
        with outlets(arguments.log) as targets:
            async with writing() as write, bridging(profile, hub):
                for outlet in targets:
                    write(hub.subscribe(), outlet)
                gc.freeze()
                await asyncio.Future()

    run_until_signal(bridge())
