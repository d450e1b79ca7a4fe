import argparse

from ptt_client.cli import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_join_options(parser)
    options.add_log_option(parser)


def run(arguments: argparse.Namespace) -> None:
    profile = options.radio_profile(arguments)
    from ptt_client.radio.app import run_radio

    run_radio(profile, arguments.log)
