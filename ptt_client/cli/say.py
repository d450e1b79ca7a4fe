import argparse
import asyncio
import dataclasses
import functools
import time

from ptt_client.audio.clips import check_clip
from ptt_client.cli import options, unused
from ptt_client.cli.joining import with_client
from ptt_client.cli.running import run_until_signal
from ptt_client.client import Client
from ptt_client.config import schema
from ptt_client.errors import PttError
from ptt_client.runtime.progress import Progress, shown


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a sound file; or raw PCM, from - or pcm:PATH")
    parser.add_argument("--timeout", metavar="SECONDS", help="give up after waiting this long for the floor")
    parser.add_argument("--emergency", action="store_true", help="as an emergency call")
    parser.add_argument("--peril", action="store_true", help="as an imminent peril call")
    options.add_join_options(parser)
    unused.declare(parser, unused.SERVING | unused.SCREEN | unused.MICROPHONE)
    unused.hide(parser, {"listen_only"})  # it is obeyed, and the floor is then denied
    options.add_log_option(parser)


def run(arguments: argparse.Namespace) -> None:
    profile = dataclasses.replace(options.bot_profile(arguments), input="none", vox=False)
    with schema.within("--timeout"):
        timeout = schema.optional(schema.duration(0.001, 86400))(arguments.timeout)
    seconds = check_clip(arguments.file, profile)

    async def say(client: Client) -> None:
        status = client.status()
        if status.server and status.offline:
            raise PttError("the server could not be joined: nothing was sent")
        if profile.interface and status.offline:
            raise PttError(f"no network on {profile.interface}: nothing was sent")
        client.set_call(emergency=arguments.emergency, peril=arguments.peril)
        following = asyncio.create_task(_follow(client, seconds, progress))
        try:
            await client.say(arguments.file, timeout=timeout)
        except TimeoutError:
            raise PttError(f"the floor did not come free within {timeout:g} s") from None
        finally:
            following.cancel()

    with shown() as progress:
        finished = run_until_signal(with_client(profile, arguments.log, say))
    if not finished:
        raise PttError("interrupted before all of it was sent")


async def _follow(client: Client, seconds: float, progress: Progress) -> None:
    """Sound goes out in real time, so the time with the floor is how much of it has gone."""
    before = 0.0
    while True:
        progress.begin("waiting for the floor")
        await client.wait_until(lambda status: status.transmitting)
        since = time.monotonic()
        progress.begin("sending", seconds, functools.partial(_sent, before, since))
        await client.wait_until(lambda status: not status.transmitting)
        before = _sent(before, since)


def _sent(before: float, since: float) -> float:
    return before + time.monotonic() - since
