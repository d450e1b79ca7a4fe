import argparse
import asyncio
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

from ptt_client.cli import options, unused

if TYPE_CHECKING:
    from ptt_client.client import Client


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_join_options(parser)
    unused.declare(parser, unused.SERVING)
    options.add_log_option(parser)


def run(arguments: argparse.Namespace) -> None:
    profile = options.radio_profile(arguments)
    warning = options.warn_of_unused_key(arguments, profile)
    from ptt_client.radio.app import run_radio

    run_radio(profile, arguments.log, functools.partial(_show_on_screen, warning) if warning else None)


async def _show_on_screen(warning: str, client: "Client", note: Callable[[str], None]) -> None:
    """The screen hides what was printed before it. This never returns, since the radio would end with it."""
    client.emit("warning", code="unused_key", message=warning)
    await asyncio.Future()
