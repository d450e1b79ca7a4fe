"""The `ptt` command. Each subcommand is a module with `configure(parser)` and `run(arguments)`."""

import argparse
import contextlib
import errno
import importlib
import os
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import NoReturn

from ptt_client.errors import PttError, UsageError
from ptt_client.text import printable, suggest

COMMANDS = {
    "radio": "the terminal radio; also plain `ptt`",
    "setup": "choose your name, sound cards, talk key and group, and remember them",
    "demo": "the radio with a parrot and a second bot, on loopback",
    "headless": "the radio without a terminal, keyed by a button or by voice",
    "bot": "run commands from a script or standard input, and print events",
    "say": "wait for the floor, send a sound file, and exit",
    "server": "a floor control server, for networks without multicast",
    "gateway": "join a multicast group to a server",
    "simulate": "run a scenario in virtual time",
    "exercise": "play a scenario live, beside human users",
    "monitor": "watch a channel or a capture, sending nothing",
    "report": "turn logs and captures into an HTML page",
    "doctor": "check sound, keyboard and network",
    "devices": "list sound cards and network interfaces",
    "profile": "list profiles, show the settings in effect, or write a starter",
    "sdp": "describe the voice stream for ffmpeg, VLC or GStreamer",
    "keygen": "write a new group key",
    "completion": "print the script that lets a shell complete these commands",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments: "):
            word = message.split()[2].partition("=")[0]
            if word in COMMANDS:
                message += f": the command comes first, as in `ptt {word} ...`"
            elif word.startswith("--"):
                offered = [flag for flag, each in self._option_string_actions.items() if each.help != argparse.SUPPRESS]
                message = f"unknown option {word}: {suggest(word, offered)}"
        raise UsageError(f"{message} (see `{self.prog} --help`)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("ptt", version("ptt-client"))
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's thread pool would only cost start-up time
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        if sys.stdout:
            sys.stdout.flush()
        return status
    except PttError as error:
        return _fail(error)
    except BrokenPipeError:  # whoever read our output has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return 0
    except KeyboardInterrupt:
        return 1
    except Exception as error:
        if not _out_of_memory(error):
            raise
    # Only here has the traceback let go of whatever filled the memory.
    return _fail(PttError("out of memory: close other programs, raise the limit, or give it less at a time"))


def _fail(error: PttError) -> int:
    with contextlib.suppress(OSError):
        print(f"ptt: {printable(str(error))}", file=sys.stderr)
    return error.status


def _out_of_memory(error: BaseException | None) -> bool:
    """It has other names when a library cannot be loaded, or a thread gets no stack."""
    if error is None or isinstance(error, MemoryError):
        return error is not None
    if isinstance(error, BaseExceptionGroup):
        return any(map(_out_of_memory, error.exceptions))
    return (
        getattr(error, "errno", None) == errno.ENOMEM
        or any(words in str(error) for words in ("failed to map segment", "can't start new thread"))
        or _out_of_memory(error.__cause__)
    )


def _dispatch(words: list[str]) -> int:
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    named = bool(words) and not words[0].startswith("-")
    name = words.pop(0) if named else "radio"
    if name not in COMMANDS:
        raise UsageError(f"unknown command {name!r}: {suggest(name, COMMANDS)}")
    listing = "".join(f"\n  {each:<12}{job}" for each, job in COMMANDS.items())
    parser = _Parser(
        prog=f"ptt {name}" if named else "ptt",
        description=COMMANDS[name] if named else f"A push-to-talk radio that needs no server.\n\ncommands:{listing}",
        usage=None if named else "ptt [COMMAND] [options]",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command = configured(parser, name)
    arguments = parser.parse_intermixed_args(words)
    if "warn_of_unused" in arguments:
        arguments.warn_of_unused(arguments)
    return int(command.run(arguments) or 0)


def configured(parser: argparse.ArgumentParser, name: str) -> ModuleType:
    """The command's module, once it has given `parser` its options."""
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    command = importlib.import_module(f"{__name__}.{name}")
    command.configure(parser)
    return command
