import argparse
import asyncio

from ptt_client.cli import options, unused
from ptt_client.cli.joining import with_client
from ptt_client.cli.running import run_until_signal


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_join_options(parser)
    unused.declare(parser, unused.SERVING | unused.SCREEN)
    options.add_log_option(parser)


def run(arguments: argparse.Namespace) -> None:
    profile = options.radio_profile(arguments)
    options.warn_of_unused_key(arguments, profile)
    run_until_signal(with_client(profile, arguments.log, lambda _: asyncio.Future()))
