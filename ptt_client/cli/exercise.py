import argparse
import contextlib
import dataclasses
import sys
from pathlib import Path

from ptt_client.audio.pipes import STANDARD_STREAM
from ptt_client.bots import start_time
from ptt_client.bots.exercise import check_voices, play
from ptt_client.cli import options, unused
from ptt_client.cli.running import run_until_signal, writing
from ptt_client.cli.telling import tell
from ptt_client.config import schema
from ptt_client.config.profile import Profile
from ptt_client.errors import PttError
from ptt_client.runtime import clock
from ptt_client.runtime.event_hub import dropped
from ptt_client.runtime.event_log import outlets
from ptt_client.runtime.fanout import Fanout
from ptt_client.simulator import omissions
from ptt_client.simulator.channels import channel_of, with_channels_of
from ptt_client.simulator.scenario import FLOOR_KEYS, Scenario, load_scenario, user_named

MOST_UNWRITTEN = 20_000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", type=Path, help="the file that `ptt simulate` takes")
    parser.add_argument("users", metavar="USER", nargs="*", help="play only these of its users")
    parser.add_argument(
        "--start-at", metavar="TIME", help="begin at HH:MM[:SS], or a Unix time, so that hosts keep step"
    )
    options.add_join_options(parser)
    unused.declare(
        parser, unused.SERVING | unused.SCREEN | (unused.MICROPHONE - {"input", "input_gain"}) | {"priority"}
    )
    options.add_log_option(parser)


def run(arguments: argparse.Namespace) -> None:
    names = [name for given in (*arguments.users, arguments.user or "") for name in given.split(",") if name]
    selected, arguments.selected = arguments.selected, None  # it may be one of the scenario's
    given = options.overrides(arguments)
    duration = {"duration": given.pop("duration")} if "duration" in given else {}
    profile = options.as_a_bot(Profile.load(arguments.profile, given))
    scenario = dataclasses.replace(
        load_scenario(arguments.scenario, vars(profile)), **schema.checked(Scenario, duration)
    )
    profile = dataclasses.replace(profile, **{key: getattr(scenario, key) for key in FLOOR_KEYS - given.keys()})
    users = list(dict.fromkeys(user_named(scenario, name.strip()) for name in names)) or list(scenario.user)
    if given.keys() & {"group", "peer"}:
        scenario = dataclasses.replace(scenario, channel=())
    profile = with_channels_of(scenario, profile, selected)
    if selected and all(user.channel for user in users):
        tell("--channel has no effect: each of these users has a channel in the scenario")
    users = [dataclasses.replace(user, channel=channel_of(user, profile)) for user in users]
    check_voices(profile, users)
    unused.warn_of_mismatches(arguments, profile)
    options.warn_of_unused_key(arguments, profile)
    start_at = None if arguments.start_at is None else start_time.moment_of(arguments.start_at, clock.unix_time())
    tell(*omissions.of_actions(scenario, users), *omissions.on_a_real_network(scenario))
    if start_at is not None:
        tell(start_time.in_words(start_at, clock.unix_time()))
    _allow_open_files(16 * len(users) * len(profile.channels()))

    async def exercise() -> None:
        log = Fanout(MOST_UNWRITTEN, dropped)
        with outlets(arguments.log, sound_on_stdout=profile.output in STANDARD_STREAM) as targets:
            async with writing() as write:
                for outlet in targets:
                    write(log.subscribe(), outlet)
                with contextlib.closing(log):
                    await play(profile, users, scenario.duration, start_at, log)

    if not run_until_signal(exercise()):
        raise PttError("interrupted before the scenario's end")


def _allow_open_files(count: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    with contextlib.suppress(ValueError, OSError):
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, count + 256), hard))
