import argparse

from ptt_client.cli import options, unused


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_join_options(parser)
    unused.declare(parser, unused.SERVING)
    options.add_log_option(parser)


def run(arguments: argparse.Namespace) -> None:
    profile = options.radio_profile(arguments)
    from ptt_client.radio.app import run_radio

    run_radio(profile, arguments.log)
