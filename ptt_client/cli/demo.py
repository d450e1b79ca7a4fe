import argparse
import functools

from ptt_client.bots.demo import keep_company
from ptt_client.cli import options, radio
from ptt_client.radio.app import run_radio

# Its own group, so that the demo and a real radio on this host do not hear each other.
GROUP = "239.255.38.250"

configure = radio.configure


def run(arguments: argparse.Namespace) -> None:
    here_only = {"group": arguments.group or GROUP, "interface": "127.0.0.1", "ttl": 0}
    profile = options.radio_profile(arguments).override(here_only)
    run_radio(profile, arguments.log, functools.partial(keep_company, profile))
