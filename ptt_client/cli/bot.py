import argparse
import os
import sys
from collections.abc import AsyncIterator, Iterable
from pathlib import Path

from ptt_client.audio.pipes import STANDARD_STREAM
from ptt_client.bots.runner import Bot
from ptt_client.bots.script import LONGEST_LINE, Command, Parser, read_script
from ptt_client.cli import options, unused
from ptt_client.cli.joining import with_client
from ptt_client.cli.running import run_until_signal
from ptt_client.config.profile import Profile
from ptt_client.errors import PttError, UsageError
from ptt_client.runtime.descriptors import STDIN, read_lines
from ptt_client.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("script", metavar="SCRIPT", nargs="?", help="a file of commands; with none, standard input")
    parser.add_argument("-c", metavar="COMMAND", dest="commands", action="append", default=[], help="one command")
    options.add_join_options(parser)
    unused.declare(parser, unused.SERVING | unused.SCREEN)
    options.add_log_option(parser)
    parser.epilog = (
        "commands: press, release, cancel, position, priority N, emergency|peril|broadcast on|off, say FILE,\n"
        "wait SECONDS|forever, wait STATE [TIMEOUT], wait talker NAME [TIMEOUT], wait random MIN MAX, seed N,\n"
        "expect [no] STATE|EVENT [KEY=VALUE]... [within SECONDS], try COMMAND, repeat [N] ... end,\n"
        "channel NAME, scan on|off, roster, replay [N], dequeue [NAME]..., quit"
    )


def run(arguments: argparse.Namespace) -> None:
    profile = options.bot_profile(arguments)
    lines = (line for command in arguments.commands for line in command.split("\n"))
    script = Parser(profile).parse_all((f"-c, line {number}", line) for number, line in enumerate(lines, 1))
    driven = arguments.script == "-" or not (arguments.script or arguments.commands)
    if arguments.script and not driven:
        script += read_script(Path(arguments.script), profile)
    if driven and profile.input in STANDARD_STREAM:
        raise UsageError("standard input cannot carry both sound and commands: give the commands with -c or a script")
    commands = _commands(script, profile if driven else None)
    finished = run_until_signal(with_client(profile, arguments.log, lambda client: Bot(client).run(commands)))
    if not finished and _is_test(script):
        raise PttError("interrupted before all that the script expects was seen")


def _is_test(commands: Iterable[Command]) -> bool:
    return any(_is_test(each.arguments[-1]) if each.verb == "repeat" else "expect" in each.verb for each in commands)


async def _commands(script: list[Command], driven_with: Profile | None) -> AsyncIterator[Command]:
    for scripted in script:
        yield scripted
    if driven_with is None:
        return
    parser, number = Parser(driven_with), 0
    async for line in read_lines(STDIN, LONGEST_LINE):
        number += 1
        try:
            if command := parser.feed(f"standard input, line {number}", line):
                yield command
        except UsageError as error:
            if not os.isatty(STDIN):  # a person can try again; a program has a fault
                raise
            print(f"ptt: {printable(str(error))}", file=sys.stderr)
    parser.finish()
