import argparse
import contextlib
import functools

from ptt_client.bots.demo import keep_company
from ptt_client.cli import options, unused
from ptt_client.config.server import AS_SERVER
from ptt_client.radio.app import run_radio
from ptt_client.server.running import serving_on_a_thread

# Its own group, so that the demo and a real radio on this host do not hear each other.
GROUP = "239.255.38.250"


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_join_options(parser, server=False)
    unused.declare(parser, unused.HOSTING | unused.SITE | unused.MULTICAST | {"server", "peer", "selected", "scan"})
    options.add_log_option(parser)
    parser.add_argument("--server", dest="served", action="store_true", help="through a server of its own")


def run(arguments: argparse.Namespace) -> None:
    if arguments.served:
        unused.warn(arguments, {"group"}, "with a server")
    else:
        unused.warn(arguments, unused.POLICY, "without --server")
    arguments.selected = None
    here_only = {"group": options.overrides(arguments).get("group", GROUP), "interface": "127.0.0.1", "ttl": 0}
    profile = options.radio_profile(arguments).override(here_only)
    with contextlib.ExitStack() as stack:
        if arguments.served:
            hosting = profile.override(AS_SERVER | {"listen": "127.0.0.1:0", "fixed": []})
            profile = profile.override({"server": f"127.0.0.1:{stack.enter_context(serving_on_a_thread(hosting))}"})
        run_radio(profile, arguments.log, functools.partial(keep_company, profile))
